"""``[input]``: how users' files are read."""

from liptp_assets.settings.section import Section


class InputSettings(Section):
    """How users' files are read."""
