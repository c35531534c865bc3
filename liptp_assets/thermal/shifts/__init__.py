"""Melting shifts in degrees, with intervals and error rates."""

from liptp_assets.thermal.shifts.estimation import estimate_melting_shifts
from liptp_assets.thermal.shifts.tables import estimate_group_shifts

__all__ = ["estimate_group_shifts", "estimate_melting_shifts"]
