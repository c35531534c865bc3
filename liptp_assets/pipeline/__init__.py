"""The stages, their store, and what is due to run. Nothing here imports Dagster."""
