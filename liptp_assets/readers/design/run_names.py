"""Moved."""

from liptp_assets.readers.run_names import *  # noqa: F403
