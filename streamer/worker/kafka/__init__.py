"""Kafka's plumbing: clients, topics, offsets, transactions and the records that we write."""
