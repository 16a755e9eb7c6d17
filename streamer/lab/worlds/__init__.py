"""The simulated world, and the ways to make one: from a scenario or from a log."""
