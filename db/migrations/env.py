"""Run the migrations. Alembic executes this file in the transaction that db.upgrade opened."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], render_as_batch=True)
context.run_migrations()
