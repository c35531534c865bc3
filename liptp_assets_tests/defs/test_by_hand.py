"""Scripts that know only the four jobs and the asset keys of the first release."""

import pytest

from liptp_assets.simulate.qc import write_simulated_qc_runs
from liptp_assets.simulate.thermal import ThermalSimulation, simulate_thermal
from liptp_assets_tests.datasets import edit_table, read_tsv, write_thermal
from liptp_assets_tests.defs.inputs import write_extras

pytestmark = pytest.mark.slow

SCORES = [
    *("scaled_intensities", "gp_posteriors", "curve_areas", "profile_clusters"),
    *("peptide_positions", "peptide_scores", "residue_scores", "protein_scores"),
]


def register(lab):
    """The sensor makes the folder a partition. The run that it asks for is not started."""
    assert any(lab.tick() for _ in range(3))


def run_the_four_jobs(lab, conditions=()):
    register(lab)
    lab.materialise("read_dataset", "data")
    for condition in conditions:
        lab.materialise("analyse_condition", f"data@{condition}")
    lab.materialise("finish_dataset", "data")
    lab.materialise("merge_study", "default", ["perturbation_z_scores", "combined_z_scores"])
    lab.materialise("merge_study", "default", ["study_summary", "study_report", "study_results"])
    assert (lab.home.results / "studies/default/report.html").exists()
    return lab.home.results / "datasets/data"


def test_the_optional_analyses_come_with_their_jobs_of_old(empty):
    write_extras(write_thermal(empty.home.inbox / "data"))
    results = run_the_four_jobs(empty, ["TMAO"]) / "TMAO"
    for pattern in ("domain_shifts.tsv", "structures/*", "python_import/*"):
        assert list(results.rglob(pattern)), pattern

    # The planner agrees with what they made: it publishes no other tables.
    empty.liptp("run", empty.home.inbox / "data")
    assert empty.ui() == {} and "Version 2" not in empty.liptp("history", "data")


def test_the_scores_can_be_asked_for_by_name(empty):
    write_thermal(empty.home.inbox / "data")
    register(empty)
    empty.materialise("read_dataset", "data", ["measurements"])
    done = empty.materialise("analyse_condition", "data@TMAO", SCORES)
    assert done.output_for_node("protein_scores")["stabilisation_score"].count() > 0


def test_a_dataset_without_an_export_goes_through_whole_jobs(empty):
    (folder := empty.home.inbox / "data").mkdir()
    write_simulated_qc_runs(folder)
    assert read_tsv(run_the_four_jobs(empty) / "qc_metrics.tsv")["value"].count() > 0


def test_lip_at_one_temperature_needs_no_job_of_its_own(empty):
    folder = empty.home.inbox / "data"
    simulate_thermal(ThermalSimulation(n_proteins=12, n_replicates=3)).write(folder)
    edit_table(folder / "export.tsv", lambda rows: rows[rows["R.FileName"].str.contains("T01")])
    edit_table(folder / "annotation.csv", lambda rows: rows[rows.iloc[:, 0].str.contains("T01")])
    (folder / "comparisons.csv").write_text("reference,test\nControl,TMAO\n")
    results = run_the_four_jobs(empty)
    assert len(read_tsv(results / "lip_proteins.tsv")) == 12
    assert len(read_tsv(results / "pair_z_scores.tsv")) > 0
