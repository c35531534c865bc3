"""Moved."""

from liptp_assets.readers.files.layout import *  # noqa: F403
