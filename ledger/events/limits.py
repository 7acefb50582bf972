"""A limit on everything that a message can ask of the ledger. Each is far above real use."""

MESSAGE_BYTES = 1_000_000  # below Kafka's default limit, so that any valid event can be published
KEPT_REJECTED_BYTES = 4_000_000
NESTING_DEPTH = 32
SERIES_LENGTH = 36_000  # a leap year has 35,136 periods
LIST_LENGTH = 5_000
WHOLE_DIGITS = 12
DECIMAL_DIGITS = 40
REVISION = 2**31 - 1
ID_LENGTH = 64
EVENT_ID_LENGTH = 256
TEXT_LENGTH = 2_000
