"""The balancing market's book: accounts α–η (art. 75)."""
