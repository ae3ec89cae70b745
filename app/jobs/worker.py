"""`sabr worker`: a process that fits one piece at a time."""

import contextlib
import logging
import os
import signal
import socket
import threading
import time
import uuid
from typing import NamedTuple

from app.jobs.database import UNAVAILABLE, UnusableDatabaseError, cause_of, patiently
from app.jobs.executor import Executor
from app.jobs.migrations import NewerDatabaseError
from app.jobs.pieces import PieceRunner
from app.jobs.store import Store
from app.jobs.supervisor import report_to_parent
from app.jobs.upkeep import Upkeep
from app.operations.kernel_cache import load_kernels
from app.settings import Settings
from pricing.core.stopping import Stopped, stopped_by

# Between looks at the database: just after a piece, while there is work, and at rest.
_EAGER_SECONDS, _BUSY_SECONDS, _IDLE_SECONDS = 0.005, 0.1, 0.5
_WARM_SECONDS, _REST_SECONDS = 1.0, 2.0  # with no work, before it looks seldom and stops DBOS
_LONGEST_BEAT_SECONDS = 3.0
_GRACE_SECONDS = 5
_LONGEST_SOLVE_SECONDS = 120  # A piece that takes longer to stop is stuck.
_NICENESS = 10  # Price requests on the same machine go first.
_log = logging.getLogger("sabr.jobs")


class _InHand(NamedTuple):
    name: str | None
    job_id: str
    number: int
    started: float
    stop: threading.Event


class _Worker:
    """DBOS runs `attempt` in a thread of its own, and the main thread watches over that."""

    def __init__(self, settings: Settings, store: Store) -> None:
        self.id = f"{socket.gethostname()}:{os.getpid()}:{uuid.uuid4().hex[:8]}"
        self._settings, self._runner = settings, PieceRunner(store)
        self._executor = Executor(self.id, self.attempt, store.engine, settings.database_url)
        self.upkeep = Upkeep(store, self.id, settings.worker_timeout_seconds)
        self._in_hand: _InHand | None = None
        self._nudge, self._is_stopping = threading.Event(), False
        self._next_beat = self._last_work = self._stopping_since = 0.0

    def attempt(self, name: str | None, job_id: str, number: int) -> None:
        runner = self._runner
        self._in_hand = own = _InHand(name, job_id, number, time.monotonic(), threading.Event())
        try:
            if patiently(lambda: runner.begin(job_id, number)):
                with stopped_by(own.stop):
                    runner.run(job_id, number)
        except Stopped:
            _log.info("A piece of job %s was stopped.", job_id)
        except Exception:
            _log.exception("A piece of job %s raised.", job_id)
            message = "The job failed unexpectedly; the worker's log has the cause."
            patiently(lambda: runner.fail(job_id, "internal_error", message))
        finally:
            self._in_hand = None
            self._nudge.set()

    def stop(self) -> None:
        self._is_stopping = True

    def watch(self) -> None:
        pause = _EAGER_SECONDS
        while not self._is_stopping:
            if self._nudge.wait(pause):
                self._nudge.clear()
                time.sleep(pause := _EAGER_SECONDS)  # DBOS has yet to record the piece's end.
            try:
                self._look()
                is_warm = time.monotonic() < self._last_work + _WARM_SECONDS
                pause = min(2 * pause, _BUSY_SECONDS if is_warm else _IDLE_SECONDS)
            except Exception as error:
                _log.warning("Upkeep failed, and will be tried again: %s", cause_of(error))
                self.upkeep.forget()
                pause = _IDLE_SECONDS

    def _look(self) -> None:
        own, now = self._in_hand, time.monotonic()
        if own:
            self._check_on(own)
        if has_work := bool(own) or self.upkeep.has_work():
            self._last_work = now
        if has_work and not own:
            self._executor.take_a_piece()
        elif now > self._last_work + _REST_SECONDS:
            self._executor.rest()
        if now > self._next_beat:
            beat = min(self._settings.worker_timeout_seconds / 4, _LONGEST_BEAT_SECONDS)
            self._next_beat = now + beat
            self.upkeep.beat()
            if self.upkeep.tidy() or has_work:
                self.upkeep.relieve_the_dead(own.name if own else None)

    def _check_on(self, own: _InHand) -> None:
        """DBOS's own timeout and cancel only mark a workflow, and cannot stop a running step."""
        limit, now = self._settings.max_piece_seconds, time.monotonic()
        if own.stop.is_set():
            if now - self._stopping_since > _LONGEST_SOLVE_SECONDS:
                _log.error("A piece of job %s does not stop, so this worker ends.", own.job_id)
                os._exit(1)
        elif now - own.started > _BUSY_SECONDS:
            if now - (self._runner.computing_since or now) > limit:
                message = f"A piece of the job ran for over {limit:g} s. Lower its numerics."
                self._runner.fail(own.job_id, "timed_out", message)
            if not self._runner.is_wanted(own.job_id):
                self._stopping_since = now
                own.stop.set()

    def leave(self) -> None:
        """It waits neither on a database that is away, nor on a long fit: others take over."""
        threading.Timer(2 * _GRACE_SECONDS, os._exit, [0]).start()
        self._executor.rest(_GRACE_SECONDS if self._in_hand else 0)
        with contextlib.suppress(*UNAVAILABLE):
            if own := self._in_hand:
                self._runner.excuse(own.job_id, own.number)
            self.upkeep.retire(self.id)
        os._exit(0)


def run_worker(settings: Settings, supervised: bool) -> None:
    """Until SIGTERM or SIGINT. A supervised worker also ends as soon as its parent does."""
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    if supervised:
        report_to_parent()
    load_kernels()
    try:
        store = patiently(lambda: Store(settings))
        worker = _Worker(settings, store)
        for step in (worker.upkeep.beat, store.queue.register, worker.upkeep.adopt_earlier_pieces):
            patiently(step)
    except (NewerDatabaseError, UnusableDatabaseError, *UNAVAILABLE) as error:
        _log.error("The worker cannot use the database: %s", cause_of(error))
        os._exit(1)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: worker.stop())
    _log.info("Worker %s is ready.", worker.id)
    worker.watch()
    worker.leave()
