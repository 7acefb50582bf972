"""Account ζ: the balancing market fee, and the tariff behind it (arts. 25, 25A, 25B)."""
