"""Alembic's entry point. ``Database.migrate`` supplies the connection."""

from alembic import context

from myoloop.service.store.tables import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
