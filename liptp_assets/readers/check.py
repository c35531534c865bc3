"""Moved."""

from liptp_assets.readers.folder.check import *  # noqa: F403
