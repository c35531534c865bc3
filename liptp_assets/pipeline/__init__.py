"""Moved to `liptp_assets.home`."""
