"""What happened in the market: the facts, and the quantities that follow from them."""
