"""`sabr worker`: a process that fits one piece at a time."""

import contextlib
import logging
import os
import signal
import socket
import sys
import threading
import time
import uuid
from collections.abc import Callable
from typing import TypeVar

from dbos import DBOS, DBOSPortableJSONSerializer

from app.jobs import database
from app.jobs.migrations import NewerDatabaseError
from app.jobs.pieces import PieceRunner
from app.jobs.store import Store
from app.jobs.upkeep import Upkeep
from app.operations.kernel_cache import load_kernels
from app.operations.logs import configure_logging
from app.settings import Settings

Result = TypeVar("Result")

_BEAT_SECONDS = 0.5
_POLL_SECONDS = 0.05
_GRACE_SECONDS = 5
_NICENESS = 10  # Price requests on the same machine go first.
_log = logging.getLogger("sabr.jobs")


def _patiently(action: Callable[[], Result]) -> Result:
    """However long the database is away."""
    while True:
        try:
            return action()
        except database.UNAVAILABLE as error:
            _log.warning("The database is away, and will be tried again: %s", type(error).__name__)
            time.sleep(1)


def run_worker(settings: Settings, supervised: bool) -> None:
    """Until SIGTERM or SIGINT. A supervised worker also ends as soon as its parent does."""
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    if supervised:
        threading.Thread(target=_end_with_parent, daemon=True).start()
    load_kernels()
    try:
        store = _patiently(lambda: Store(settings))
    except NewerDatabaseError as error:
        _log.error("%s", error)
        raise SystemExit(1) from None
    worker_id = f"{socket.gethostname()}:{os.getpid()}:{uuid.uuid4().hex[:8]}"
    runner, upkeep = PieceRunner(store), Upkeep(store, worker_id, settings.worker_timeout_seconds)
    in_hand: set[tuple[str, int]] = set()

    # Attempts are counted in our own table, as DBOS forgets them when a piece is taken over.
    @DBOS.workflow(name=database.WORKFLOW, max_recovery_attempts=None)
    def fit_piece(job_id: str, number: int) -> None:
        attempt(job_id, number)

    @DBOS.step(name="attempt")
    def attempt(job_id: str, number: int) -> None:
        if not _patiently(lambda: runner.begin(job_id, number)):
            return
        in_hand.add((job_id, number))
        try:
            _patiently(lambda: runner.run(job_id, number))
        except Exception:
            _log.exception("A piece of job %s raised.", job_id)
            message = "The job failed unexpectedly; the worker's log has the cause."
            _patiently(lambda: runner.fail(job_id, "internal_error", message))
        finally:
            in_hand.discard((job_id, number))

    _patiently(upkeep.beat)
    DBOS(
        config={
            "name": database.APPLICATION,
            "system_database_engine": store.engine,
            "system_database_url": settings.database_url,
            "application_version": database.WORKFLOW_VERSION,
            "executor_id": worker_id,
            "serializer": DBOSPortableJSONSerializer(),
            "run_migrations": False,
            "log_level": "WARNING",
        }
    )
    store.queue.register_queue(
        database.QUEUE, worker_concurrency=1, polling_interval_sec=_POLL_SECONDS
    )
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    DBOS.launch()
    configure_logging()  # DBOS brings a handler of its own.
    _log.info("Worker %s is ready.", worker_id)
    while not stop.wait(_BEAT_SECONDS):
        try:
            upkeep.beat()
            upkeep.relieve_the_dead()
            upkeep.tidy()
        except Exception as error:
            _log.warning("Upkeep failed, and will be tried again: %s", type(error).__name__)
            upkeep.forget()

    # The stop must not wait on a database that is away, nor on a long fit: others take over.
    threading.Timer(2 * _GRACE_SECONDS, os._exit, [0]).start()
    DBOS.destroy(workflow_completion_timeout_sec=_GRACE_SECONDS if in_hand else 0)
    with contextlib.suppress(*database.UNAVAILABLE):
        for piece in list(in_hand):
            runner.excuse(*piece)
        upkeep.retire(worker_id)
    os._exit(0)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # returns when the parent's end of the pipe closes
    os._exit(1)
