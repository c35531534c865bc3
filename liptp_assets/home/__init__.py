"""The home folder without Dagster: the store, publishing, history and locks."""
