"""The Kafka worker. Start reading at `service`, then `session` and `batch`."""
