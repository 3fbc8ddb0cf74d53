"""Brings a database to this release's schema."""

import time
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection

from neuroselect.errors import StorageError
from service.registry.database import Database, DatabaseAwayError


def alembic_config(connection: Connection | None = None) -> Config:
    package = Path(__file__).resolve().parents[1]
    shipped, checkout = package / "_migrations", package.parent / "migrations"
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(shipped if shipped.is_dir() else checkout).replace("%", "%%"))
    return config


def migrate(database: Database) -> None:
    scripts = ScriptDirectory.from_config(alembic_config())
    with database.read() as session:
        found = MigrationContext.configure(session.connection()).get_current_heads()
    if not set(found) <= {script.revision for script in scripts.walk_revisions()}:
        raise StorageError(
            "The database was written by a newer release of neuroselect, and has been left untouched. "
            "Upgrade neuroselect, or restore a backup that this release made."
        )
    if database.sqlite:
        _use_write_ahead_log(database)
    if set(found) != set(scripts.get_heads()):
        # Under the write lock, so that of two services that start together the second finds nothing to do.
        with database.write() as session:
            command.upgrade(alembic_config(session.connection()), "head")


def _use_write_ahead_log(database: Database) -> None:
    """Lets readers go on while another writes. SQLite does not wait for the lock that this needs."""
    for tries_left in range(20, -1, -1):
        try:
            with database.connect() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            return
        except DatabaseAwayError:
            if not tries_left:
                raise
            time.sleep(0.1)
