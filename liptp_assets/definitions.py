"""The Dagster code location. Its home folder is ``LIPTP_HOME``, else ``./liptp-home``."""

from liptp_assets.defs.build import build_code_location
from liptp_assets.home.layout import Home

defs = build_code_location(Home.find())
