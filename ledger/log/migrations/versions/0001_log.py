"""The log, and the checkpoints of its readers. There is no downgrade: nothing may remove a log."""

from alembic import op

revision = "0001"
down_revision = None

STATEMENTS = (
    # The body is bytea because jsonb reorders keys and rewrites numbers, and the hash covers exact
    # bytes.
    """
    CREATE TABLE log (
        position    bigint PRIMARY KEY,
        recorded_us bigint NOT NULL,
        kind        text COLLATE "C" NOT NULL,
        type        text COLLATE "C" NOT NULL,
        identity    text COLLATE "C",
        first_day   integer,
        last_day    integer,
        period      text COLLATE "C",
        subject     text COLLATE "C",
        body        bytea NOT NULL,
        hash        bytea NOT NULL
    )
    """,
    "CREATE UNIQUE INDEX log_identity ON log (identity) WHERE identity IS NOT NULL",
    # Nearly all facts cover one day. They get the cheap index, and only longer series the range
    # index.
    "CREATE INDEX log_facts_of_a_day ON log (first_day, type) WHERE first_day = last_day",
    """
    CREATE INDEX log_facts_of_many_days ON log USING gist (int4range(first_day, last_day, '[]'))
    WHERE first_day < last_day
    """,
    "CREATE INDEX log_long_facts_by_start ON log (first_day) WHERE first_day < last_day",
    "CREATE INDEX log_long_facts_by_end ON log (last_day) WHERE first_day < last_day",
    "CREATE INDEX log_details ON log (period, type) WHERE period IS NOT NULL",
    "CREATE INDEX log_state ON log (position) WHERE kind = 'result'",
    "CREATE INDEX log_outgoing ON log (position) WHERE kind IN ('result', 'detail', 'rejection')",
    """
    CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN RAISE EXCEPTION 'the log is append-only: % is refused', TG_OP; END $$
    """,
    """
    CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON log
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()
    """,
    "CREATE TABLE checkpoint (reader text PRIMARY KEY, position bigint NOT NULL)",
)


def upgrade() -> None:
    for statement in STATEMENTS:
        op.execute(statement)
