"""What a worker does because time has passed, and not because a record has come."""
