"""The commands that look after topics, state and schemas."""
