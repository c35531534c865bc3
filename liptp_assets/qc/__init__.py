"""Run quality."""
