"""Run by Alembic on the connection that `service.registry.migrate` hands it."""

from alembic import context

from service.registry.tables import Base

context.configure(
    connection=context.config.attributes["connection"], target_metadata=Base.metadata, transactional_ddl=True
)
with context.begin_transaction():
    context.run_migrations()
