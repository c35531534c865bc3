"""The assets and their sources. Each takes its inputs as arguments and calls one function."""
