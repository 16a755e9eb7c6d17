"""Topics that exist already: their records, in their own shape and format, read as events."""
