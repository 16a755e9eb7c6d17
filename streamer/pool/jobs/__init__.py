"""Jobs on their way in: reading an arrival, placing its jobs, and the queue of those that must wait."""
