"""Play policies in a world, many times over, and score them by its truth."""
