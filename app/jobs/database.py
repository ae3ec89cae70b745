"""The tables, and the connection to SQLite or PostgreSQL."""

from pathlib import Path
from typing import Any

import sqlalchemy as sa
from dbos import run_dbos_database_migrations

from app.jobs import migrations
from app.settings import Settings

APPLICATION, QUEUE, WORKFLOW = "sabr", "pieces", "fit_piece"
# DBOS runs only the work of its own version, so changing this would strand queued jobs.
WORKFLOW_VERSION = "1"
# Both are raised when the database cannot be reached, or all connections to it are busy.
UNAVAILABLE = (sa.exc.DBAPIError, sa.exc.TimeoutError)

# A change to these tables needs a migration too.
metadata = sa.MetaData()
jobs = sa.Table(
    "sabr_jobs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("idempotency_key", sa.Text),
    sa.Column("plan_digest", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False, index=True),
    sa.Column("smile_count", sa.Integer, nullable=False),
    sa.Column("smiles_done", sa.Integer, nullable=False, default=0),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("finished_at", sa.Double),
    sa.Column("error", sa.Text),
    sa.Column("kind", sa.Text, nullable=False, server_default="calibration"),  # or portfolio
    sa.Column("cube", sa.Text),  # the name@version that it stored
    sa.UniqueConstraint("owner", "idempotency_key"),
)
# Apart from the jobs, whose rows are rewritten at every piece.
documents = sa.Table(
    "sabr_documents",
    metadata,
    sa.Column("job_id", sa.Text, primary_key=True),
    sa.Column("plan", sa.Text, nullable=False),
    sa.Column("result", sa.Text),
)
pieces = sa.Table(
    "sabr_pieces",
    metadata,
    sa.Column("job_id", sa.Text, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("borrows", sa.Boolean, nullable=False),
    sa.Column("indices", sa.Text, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False, default=0),
    sa.Column("results", sa.Text),
)
cubes = sa.Table(
    "sabr_cubes",
    metadata,
    sa.Column("owner", sa.Text, primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("version", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("smile_count", sa.Integer, nullable=False),
    sa.Column("failed", sa.Integer, nullable=False),
    sa.Column("idempotency_key", sa.Text),
    sa.Column("document", sa.Text),
)
workers = sa.Table(
    "sabr_workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("beats", sa.BigInteger, nullable=False),
)


def connect(settings: Settings) -> sa.Engine:
    url = sa.make_url(settings.database_url)
    if url.drivername == "postgresql":
        # Without these a server that has vanished would hold a request for many minutes.
        limits = {"connect_timeout": 5, "tcp_user_timeout": 15_000, "keepalives_idle": 10}
        url = url.set(drivername="postgresql+psycopg")
        return sa.create_engine(url, connect_args=limits, pool_pre_ping=True, pool_timeout=10)
    engine = sa.create_engine(url, connect_args={"timeout": 30, "isolation_level": "IMMEDIATE"})

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        # Readers then never wait for a writer, and a commit survives a power cut.
        for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
            connection.execute(f"PRAGMA {pragma}")

    return engine


def migrate(settings: Settings, engine: sa.Engine) -> None:
    """Create the tables, or bring them up to date. Any number of processes may do so at once."""
    if engine.dialect.name == "postgresql":
        with engine.begin() as connection:
            connection.execute(sa.text("SELECT pg_advisory_xact_lock(hashtext('sabr_jobs'))"))
            migrations.upgrade(connection)
        run_dbos_database_migrations(settings.database_url)
        return
    # SQLite does not hold its own lock across a migration's statements, so a second file is one.
    lock = sa.create_engine(
        f"sqlite:///{Path(str(engine.url.database))}-lock",
        connect_args={"timeout": 60},
        poolclass=sa.NullPool,
    )
    with lock.connect() as held:
        held.exec_driver_sql("BEGIN EXCLUSIVE")
        with engine.begin() as connection:
            # The driver begins no transaction for DDL, so a kill would leave half a migration.
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            migrations.upgrade(connection)
        run_dbos_database_migrations(settings.database_url)
