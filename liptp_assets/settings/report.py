"""``[report]``: reports and proteome-wide analyses."""

from pydantic import Field

from liptp_assets.settings.section import Section


class ReportSettings(Section):
    """Reports and proteome-wide analyses."""

    max_q_value: float = Field(0.05, gt=0, lt=1)
    """A protein is called stabilised or destabilised if its shift's q-value is at most this."""
