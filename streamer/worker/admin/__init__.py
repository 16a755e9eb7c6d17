"""Work on an installation from outside its consumer group."""
