"""Simulated data-dependent runs of a QC sample."""

from pathlib import Path

from liptp_assets.simulate.qc_acquisition import simulate_run
from liptp_assets.simulate.qc_files import write_masic_tables, write_xml_files

LABEL = "SIMULATED_QC.txt"


def write_simulated_qc_runs(
    folder: Path | str,
    n_runs: int = 5,
    duration_min: float = 15.0,
    seed: int = 0,
    has_failed_run: bool = False,
    is_xml: bool = False,
) -> list[Path]:
    """Add runs called ``simulated_qc_01`` and so on to a folder, and give their files.

    Each has ScanStats, ScanStatsEx, SICstats and an MS-GF+ synopsis, or with ``is_xml`` mzML and
    mzIdentML. A failed run is the last, with a fiftieth of the sample.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    write = write_xml_files if is_xml else write_masic_tables
    paths = []
    for number in range(1, n_runs + 1):
        loading = 0.02 if has_failed_run and number == n_runs else 1.0
        paths += write(folder, simulate_run(number, duration_min, seed, loading))
    failure = " The last is a failed injection." if has_failed_run else ""
    label = f"The simulated_qc files are SIMULATED runs: nothing in them was measured.{failure}\n"
    (folder / LABEL).write_text(label, encoding="utf-8")
    return paths
