"""Runs of any kind: work out a week, month or year, and post what is not yet posted."""
