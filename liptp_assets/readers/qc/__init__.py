"""MASIC tables, search results and spectra, to the tables of their runs."""

from liptp_assets.readers.qc.run_files import group_runs, is_qc_file
from liptp_assets.readers.qc.run_reading import check_run, check_series

__all__ = ["check_run", "check_series", "group_runs", "is_qc_file"]
