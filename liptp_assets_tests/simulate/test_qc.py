from liptp_assets.api.qc import assess_runs
from liptp_assets.settings.qc import QcSettings
from liptp_assets.simulate.qc import LABEL, write_simulated_qc_runs


def test_the_planted_failure_is_the_only_alarm(tmp_path):
    paths = write_simulated_qc_runs(tmp_path, n_runs=4, duration_min=5, has_failed_run=True)
    flags = assess_runs(paths, None, QcSettings()).flags
    assert flags[["run", "kind"]].to_numpy().tolist() == [["simulated_qc_04", "failed_injection"]]
    assert "SIMULATED" in (tmp_path / LABEL).read_text(encoding="utf-8")


def test_the_seed_decides_the_bytes(tmp_path):
    def written(seed):
        return [path.read_bytes() for path in write_simulated_qc_runs(tmp_path, 1, 1, seed)]

    assert written(1) == written(1) != written(2)
