"""Version 1, in which a debt was only a balance, and its carry-over into open items."""
