"""The public functions that need both a reader and the science: they read or check, then call."""
