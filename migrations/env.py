"""Alembic's entry point. The store passes its own connection, so a migration shares that one transaction."""

from alembic import context

from mspire_py.store.tables import metadata

context.configure(connection=context.config.attributes["connection"], target_metadata=metadata, render_as_batch=True)
context.run_migrations()
