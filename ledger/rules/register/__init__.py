"""Participants, their entities, and their way out of the market."""
