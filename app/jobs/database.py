"""The tables, and the connection to SQLite or PostgreSQL."""

import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import sqlalchemy as sa
from dbos import DBOS

from app.jobs import migrations
from app.settings import Settings

APPLICATION, QUEUE, WORKFLOW = "sabr", "pieces", "fit_piece"
# DBOS runs only the work of its own version, so changing this would strand queued jobs.
WORKFLOW_VERSION = "1"
# Both are raised when the database cannot be reached, or all connections to it are busy.
UNAVAILABLE = (sa.exc.DBAPIError, sa.exc.TimeoutError)

_PASSING_SQLITE = ("BUSY", "LOCKED", "FULL", "IOERR", "CANTOPEN", "READONLY", "PROTOCOL", "NOMEM")
# Connections, transaction states, rollbacks, resources, locks, shutdowns and I/O.
_PASSING_POSTGRESQL = ("08", "25", "40", "53", "55", "57", "58")
_log = logging.getLogger("sabr.jobs")

Result = TypeVar("Result")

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
    sa.Column("work_seconds", sa.Double),  # estimated, for one worker
    sa.Column("started_at", sa.Double),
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
    sa.Column("turn", sa.Integer, nullable=False, server_default="0"),  # its priority in the queue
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
    sa.Column("alive_until", sa.Double),  # by the database's clock
)
# Written to, in order to know that the database can be.
probes = sa.Table("sabr_probes", metadata, sa.Column("filler", sa.Text, nullable=False))


class UnusableDatabaseError(Exception):
    """It answers, but cannot be set up or written."""


def is_passing(error: Exception) -> bool:
    """Whether the same statement may well succeed later."""
    origin = getattr(error, "orig", None)
    if name := getattr(origin, "sqlite_errorname", None):
        return name.split("_")[1] in _PASSING_SQLITE
    if state := getattr(origin, "sqlstate", None):
        return state[:2] in _PASSING_POSTGRESQL
    return isinstance(error, sa.exc.OperationalError | sa.exc.InterfaceError | sa.exc.TimeoutError)


def cause_of(error: BaseException) -> str:
    """The driver's words, without the statement and the user's data in it."""
    origin = getattr(error, "orig", None) or error
    return " ".join(f"{type(origin).__name__}: {origin}".split())[:500]


def patiently(action: Callable[[], Result]) -> Result:
    """However long the database is away. An error that will not pass is raised."""
    while True:
        try:
            return action()
        except UNAVAILABLE as error:
            if not is_passing(error):
                raise
            _log.warning("The database is away, and will be tried again: %s", cause_of(error))
            time.sleep(1)


def now(connection: sa.Connection) -> Any:
    """Seconds since 1970 as SQL, so that no two machines' clocks need agree."""
    if connection.dialect.name == "postgresql":
        return sa.cast(sa.extract("epoch", sa.func.clock_timestamp()), sa.Double)
    return sa.literal(time.time())


def connect(settings: Settings) -> sa.Engine:
    url = sa.make_url(settings.database_url)
    if url.drivername == "postgresql":
        # Without these a server that has vanished would hold a request for many minutes.
        limits = {"connect_timeout": 5, "tcp_user_timeout": 15_000, "keepalives_idle": 10}
        url = url.set(drivername="postgresql+psycopg")
        engine = sa.create_engine(url, connect_args=limits, pool_pre_ping=True, pool_timeout=10)

        @sa.event.listens_for(engine, "connect")
        def limit_waits(connection: Any, _: Any) -> None:
            # A process that freezes in a transaction would hold its rows for good.
            idle = round(1000 * max(settings.worker_timeout_seconds, 3))
            connection.execute(f"SET idle_in_transaction_session_timeout = {idle}")
            connection.execute(f"SET lock_timeout = {2 * idle}")
            connection.commit()

        return engine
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
            for limit in ("idle_in_transaction_session_timeout", "lock_timeout"):
                connection.execute(sa.text(f"SET LOCAL {limit} = '60s'"))
            connection.execute(sa.text("SELECT pg_advisory_xact_lock(hashtext('sabr_jobs'))"))
            migrations.upgrade(connection)
        _migrate_the_queue(settings)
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
        _migrate_the_queue(settings)


def _migrate_the_queue(settings: Settings) -> None:
    try:
        DBOS.migrate(settings.database_url)
    except UNAVAILABLE:
        raise
    except Exception as error:
        message = f"The queue's tables cannot be set up, in the schema dbos: {cause_of(error)}"
        raise UnusableDatabaseError(message) from None
