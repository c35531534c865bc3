import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import liptp_assets
from liptp_assets_tests.defs import stored_outputs


@pytest.mark.slow
def test_no_result_changes_without_a_raised_code_version(tmp_path):
    now = stored_outputs.compute(tmp_path)
    assert [asset for asset, outputs in now.items() if len(outputs) == 1] == [], "never computed"
    changed = stored_outputs.differences(json.loads(stored_outputs.STORED.read_bytes()), now)
    assert stored_outputs.unraised(changed) == []
    assert changed == {}, "run `python -m liptp_assets_tests.defs.stored_outputs`"


def test_renewing_is_refused_until_the_asset_that_changed_is_raised(tmp_path):
    def outputs(version, total):
        return {
            "residue_scores": {"code_version": version, "x": [9, total, 1.0]},
            "protein_scores": {"code_version": "1", "x": [3, total, 1.0]},
        }

    path = tmp_path / "stored.json"
    path.write_text(json.dumps(outputs("1", 5.0)))
    assert stored_outputs.differences(outputs("1", 5.0), outputs("1", 5.000001)) == {}
    with pytest.raises(SystemExit, match=r"^Raise the code_version of residue_scores, [^\n]*$"):
        stored_outputs.renew(outputs("1", 5.01), path)
    assert json.loads(path.read_text()) == outputs("1", 5.0)
    stored_outputs.renew(outputs("2", 5.01), path)
    assert json.loads(path.read_text()) == outputs("2", 5.01)


@pytest.mark.slow
def test_comments_recompute_nothing_and_a_raised_version_only_what_it_changes(lab, tmp_path):
    package = shutil.copytree(Path(liptp_assets.__file__).parent, tmp_path / "liptp_assets")
    scores = package / "defs" / "assets" / "scores.py"

    def recomputed():
        before = set(lab.instance.get_run_ids())
        command = [sys.executable, "-m", "liptp_assets", "run", lab.home.inbox / "second"]
        variables = os.environ | {"PYTHONPATH": str(tmp_path), "LIPTP_HOME": str(lab.home.root)}
        subprocess.run(command, cwd=tmp_path, env=variables, check=True)
        runs = (run for run in lab.instance.get_runs() if run.run_id not in before)
        return {key.to_user_string() for run in runs for key in run.asset_selection}

    def raise_version(asset):
        head, tail = scores.read_text("utf-8").split(f"def {asset}(")
        head = 'code_version="raised '.join(head.rsplit('code_version="', 1))
        scores.write_text(f"{head}def {asset}({tail}", "utf-8")

    for source in package.rglob("*.py"):
        source.write_text(source.read_text("utf-8") + "# A comment.\n", "utf-8")
    assert recomputed() == set()

    raise_version("gp_posteriors")
    raise_version("protein_scores")
    changed = "result(proteins.assign(stabilisation_score=1.0), plot"
    scores.write_text(scores.read_text("utf-8").replace("result(proteins, plot", changed), "utf-8")
    done = recomputed()
    assert {"gp_posteriors", "protein_scores", "result_tables", "dataset_results"} <= done
    assert not done & {"curve_areas", "peptide_scores", "melting_shifts", "pair_z_scores"}
    assert "has new code for gp_posteriors, protein_scores" in lab.liptp("history", "second")
