"""Every table, declared once for validation, the Dagster UI and the manual."""
