"""The ways in and out of the log: Kafka and files."""
