"""MASIC tables, search results and spectra, to the quality of their runs."""

from liptp_assets.readers.qc.assess import assess_runs, check_run
from liptp_assets.readers.qc.run_files import group_runs, is_qc_file

__all__ = ["assess_runs", "check_run", "group_runs", "is_qc_file"]
