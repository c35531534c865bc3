"""``[report]``: reports and proteome-wide analyses."""

from liptp_assets.settings.section import Section


class ReportSettings(Section):
    """Reports and proteome-wide analyses."""
