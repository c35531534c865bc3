"""``[shifts]``: melting shifts and their error rate."""

from pydantic import Field

from liptp_assets.settings.section import Section


class ShiftSettings(Section):
    """Melting shifts and their error rate."""

    min_change_share: float = Field(0.2, ge=0, lt=1)
    """A curve that changes by less than this share of its highest level has no transition."""
    relabelled_peptides: int = Field(3000, ge=1)
    """About this many peptides are refitted to estimate the published score's error rate."""
    seed: int = Field(0, ge=0)
    """Seed of the choice of those peptides' proteins and of their relabellings."""
