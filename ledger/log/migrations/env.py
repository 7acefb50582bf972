"""Alembic runs this inside the transaction that `ledger migrate` holds."""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"], version_table="ledger_version"
)
with context.begin_transaction():
    context.run_migrations()
