"""The commands that dispatch jobs, and that show or teach a pool."""
