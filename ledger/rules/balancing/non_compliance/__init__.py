"""Account στ: monthly charges for large deviations from the schedule (arts. 100, 101, 113)."""
