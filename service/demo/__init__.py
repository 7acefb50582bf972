"""A simulated market, and a clearing house to read its results."""
