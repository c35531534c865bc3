"""Moved."""

from liptp_assets.readers.files.text import *  # noqa: F403
