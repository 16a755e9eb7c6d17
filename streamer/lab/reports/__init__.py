"""The results of trials as tables, JSON and figures."""
