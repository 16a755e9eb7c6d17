"""Users' CSV files, however they were saved: logs of past jobs and traces of arrivals."""
