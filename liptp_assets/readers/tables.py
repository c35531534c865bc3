"""Moved."""

from liptp_assets.readers.files.tables import *  # noqa: F403
