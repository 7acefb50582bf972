"""Runs of any kind: recompute a week, month or year, and post the difference from what is posted."""
