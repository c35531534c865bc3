"""Thermal profiling, Z scores and run quality for LiP-MS."""
