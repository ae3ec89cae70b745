"""Alembic migrations of our own tables. DBOS migrates its own.

Each is a file in `versions/`, whose name starts with its revision: 0001, 0002 and so on.
"""

from pathlib import Path

import sqlalchemy as sa

# Not Alembic's default, which another application in the same database may be using.
VERSION_TABLE = "sabr_schema_version"
FOLDER = Path(__file__).parent


class NewerDatabaseError(Exception):
    """A later version has migrated the tables, so this one might damage them."""


def revisions() -> list[str]:
    """Oldest first. They are read from the file names, which needs no Alembic."""
    return sorted(path.name.partition("_")[0] for path in FOLDER.glob("versions/[0-9]*.py"))


def upgrade(connection: sa.Connection) -> None:
    """Bring the tables up to date, in the caller's transaction and under the caller's lock."""
    known, stored = revisions(), _stored_revision(connection)
    if stored == known[-1]:
        return
    if stored is not None and stored not in known:
        raise NewerDatabaseError(
            f"A newer sabr-service has migrated the job database to revision {stored}, and this "
            f"one knows only up to {known[-1]}. Upgrade it, or set another SABR_DATABASE_URL."
        )
    # Alembic is slow to import, and most starts have nothing to migrate.
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(FOLDER).replace("%", "%%"))
    command.upgrade(config, "head")


def _stored_revision(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table(VERSION_TABLE):
        return None
    revision: str | None = connection.scalar(sa.text(f"SELECT version_num FROM {VERSION_TABLE}"))
    return revision
