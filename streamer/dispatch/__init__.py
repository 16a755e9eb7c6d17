"""Configuration, events, pools and their saved state. Nothing here touches Kafka, a clock or a thread."""
