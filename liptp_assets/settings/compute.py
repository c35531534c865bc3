"""``[compute]``: where heavy work runs."""

from liptp_assets.settings.section import Section


class ComputeSettings(Section):
    """Where heavy work runs."""
