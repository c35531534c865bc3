"""Moved."""

from liptp_assets.readers.design.comparisons import *  # noqa: F403
from liptp_assets.readers.pair_results import *  # noqa: F403
