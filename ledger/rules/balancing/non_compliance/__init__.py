"""Account στ: monthly charges for significant deviations from the schedule (arts. 100, 101, 113)."""
