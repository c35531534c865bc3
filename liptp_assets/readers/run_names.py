"""Moved."""

from liptp_assets.readers.design.run_names import *  # noqa: F403
