"""Proteome-wide analyses of finished results."""
