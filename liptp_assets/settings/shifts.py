"""``[shifts]``: melting shifts and their error rate."""

from liptp_assets.settings.section import Section


class ShiftSettings(Section):
    """Melting shifts and their error rate."""
