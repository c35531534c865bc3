"""Moved."""

from liptp_assets.home.layout import Home

__all__ = ["Home"]
