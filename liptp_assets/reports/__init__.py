"""Plots, pages, workbooks and structure files."""
