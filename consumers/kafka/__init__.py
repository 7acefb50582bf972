"""Kafka: the inputs in one order, the mirror of the log, and the results going out."""
