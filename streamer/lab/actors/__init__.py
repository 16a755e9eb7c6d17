"""The producers and servers of a world. They know a pool only by its events, in a trial or over Kafka."""
