"""The append-only, gapless, hash-chained log in PostgreSQL."""
