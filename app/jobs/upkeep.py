"""What every worker does beside fitting: show that it lives, relieve the dead, and tidy up."""

import logging
import time

import sqlalchemy as sa

from app.jobs import database
from app.jobs.database import documents, jobs, workers
from app.jobs.store import Store

_TIDY_SECONDS = 60.0
_log = logging.getLogger("sabr.jobs")


class Upkeep:
    """A worker is dead once its count of beats has stood still, so no two clocks need agree."""

    def __init__(self, store: Store, worker_id: str, timeout: float) -> None:
        self._store, self._id, self._timeout = store, worker_id, timeout
        self._last_change: dict[str, tuple[int, float]] = {}
        self._next_tidy = 0.0

    def beat(self) -> None:
        with self._store.engine.begin() as connection:
            own = workers.update().filter_by(id=self._id).values(beats=workers.c.beats + 1)
            if not connection.execute(own).rowcount:
                connection.execute(workers.insert(), {"id": self._id, "beats": 0})

    def forget(self) -> None:
        """After an outage, in which nobody could beat."""
        self._last_change.clear()

    def retire(self, worker_id: str) -> None:
        with self._store.engine.begin() as connection:
            connection.execute(workers.delete().filter_by(id=worker_id))

    def relieve_the_dead(self) -> None:
        # Listed first: a worker registers before it takes a piece, so it is among those read next.
        taken = self._store.queue.list_workflows(
            status="PENDING", load_input=False, load_output=False
        )
        with self._store.engine.connect() as connection:
            beats = {row.id: row.beats for row in connection.execute(sa.select(workers))}
        now, before = time.monotonic(), self._last_change
        self._last_change = {
            w: before[w] if before.get(w, (None,))[0] == n else (n, now) for w, n in beats.items()
        }
        for worker_id, (_, changed) in self._last_change.items():
            if now - changed > self._timeout:
                self.retire(worker_id)
                del beats[worker_id]
        if stranded := [piece.workflow_id for piece in taken if piece.executor_id not in beats]:
            _log.warning("Taking over %d piece(s) from dead workers.", len(stranded))
            self._store.queue.resume_workflows(stranded, queue_name=database.QUEUE)

    def tidy(self) -> None:
        """Delete expired jobs, and the queue's records of finished pieces."""
        if time.monotonic() < self._next_tidy:
            return
        self._next_tidy = time.monotonic() + min(_TIDY_SECONDS, self._store.retention)
        expired = jobs.c.finished_at < time.time() - self._store.retention
        with self._store.engine.begin() as connection:
            connection.execute(
                documents.delete().where(
                    documents.c.job_id.in_(sa.select(jobs.c.id).where(expired))
                )
            )
            connection.execute(jobs.delete().where(expired))
        done = self._store.queue.list_workflows(
            status=["SUCCESS", "CANCELLED"], limit=5000, load_input=False, load_output=False
        )
        if done:
            self._store.queue.delete_workflows([piece.workflow_id for piece in done])
