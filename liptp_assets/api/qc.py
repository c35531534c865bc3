"""The quality of every run of a dataset, from its QC files and its export."""

from liptp_assets.readers.qc import assess_runs

__all__ = ["assess_runs"]
