"""The Dagster code location. Its home folder is ``LIPTP_HOME``, else ``./liptp-home``."""

from liptp_assets.defs.build import build_definitions
from liptp_assets.pipeline.home import Home

defs = build_definitions(Home.find())
