"""The ways in and out of the log: Kafka and files."""

OUTBOX_READER = "outbox"  # the name of its checkpoint
