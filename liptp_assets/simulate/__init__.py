"""Simulated datasets with a planted truth."""
