"""``[zscores]``: MS-EmpiRe and the merging of Z scores."""

from liptp_assets.settings.section import Section


class ZScoreSettings(Section):
    """MS-EmpiRe and the merging of Z scores."""
