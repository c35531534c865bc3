# Dagster's settings for this home folder. liptp writes them once; your changes stay.
telemetry:
  enabled: false
nux:
  enabled: false
python_logs:
  python_log_level: INFO
concurrency:
  runs:
    max_concurrent_runs: 3
run_queue:
  dequeue_interval_seconds: 1
# Capturing a step's terminal output takes extra processes, and all that matters is in the event log.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
retention:
  sensor:
    purge_after_days:
      skipped: 2
