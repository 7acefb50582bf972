"""Answers worked out from the log on demand: explanations, statements, changes, deadlines."""
