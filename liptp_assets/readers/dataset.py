"""Moved."""

from liptp_assets.readers.folder.dataset import *  # noqa: F403
