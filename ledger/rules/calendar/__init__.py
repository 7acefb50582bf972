"""Working days, and the deadlines that follow from them (arts. 104, 106, 110)."""
