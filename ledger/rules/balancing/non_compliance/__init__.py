"""Account στ: monthly charges for large deviations from the schedule, and for other breaches."""
