"""Defaults (arts. 107, 111): the layers that cover a loss, the cycles that share the rest, and recoveries."""
