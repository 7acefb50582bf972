"""What the service keeps about Kafka, beside the log and in the same transactions.

The log is not touched.
"""

from alembic import op

revision = "0002"
down_revision = "0001"

STATEMENTS = (
    # For each set of topics: how far its inputs have been read, and how far the log has been
    # mirrored.
    "CREATE TABLE bookmark (topics text, name text, document text NOT NULL, PRIMARY KEY (topics, "
    "name))",
    # Which process reads the inputs, and what it has to say about them.
    "CREATE TABLE lease (topics text PRIMARY KEY, holder text NOT NULL, until timestamptz NOT "
    "NULL, report text)",
    # Projections move beside the log, and are built again. Their old schema was shared by all
    # ledgers of a database.
    """
    DO $$ BEGIN
        DROP TABLE IF EXISTS projections.balance, projections.deficit, projections.movement,
            projections.participant, projections.posting, projections.rejection, projections.run,
            projections.statement;
        DROP SCHEMA IF EXISTS projections;
    EXCEPTION WHEN dependent_objects_still_exist OR insufficient_privilege THEN
        RAISE WARNING 'the schema "projections" is no longer kept up, and could not be dropped';
    END $$
    """,
)


def upgrade() -> None:
    for statement in STATEMENTS:
        op.execute(statement)
