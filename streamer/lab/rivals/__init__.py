"""Simpler rules to compare the policies with. They take a dispatcher's events, and share none of its code."""
