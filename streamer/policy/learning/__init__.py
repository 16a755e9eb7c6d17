"""What a job will earn and cost on each server, learnt from reports."""
