"""``[qc]``: run quality."""

from liptp_assets.settings.section import Section


class QcSettings(Section):
    """Run quality."""

    exclude_runs: tuple[str, ...] = ()
    """Runs to leave out of every analysis. Their quality metrics are still reported."""
