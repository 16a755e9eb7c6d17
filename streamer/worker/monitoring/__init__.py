"""What a worker tells its operators: metrics, probes and log lines."""
