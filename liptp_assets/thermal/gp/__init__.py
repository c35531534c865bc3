"""Gaussian process engines."""
