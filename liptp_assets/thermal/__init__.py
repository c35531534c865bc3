"""Thermal profiling, with one module per stage."""
