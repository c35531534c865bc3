# For a plain `dagster dev` in this folder. `liptp serve` keeps its own settings in the home folder.
telemetry:
  enabled: false
nux:
  enabled: false
