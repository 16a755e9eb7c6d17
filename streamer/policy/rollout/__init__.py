"""Sharing the jobs with today's router, and measuring what the policy gains over it."""
