"""What happened in the market: the facts, and the quantities that several subjects take from them."""
