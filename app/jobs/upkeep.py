"""What every worker does beside fitting: show that it lives, relieve the dead, and tidy up."""

import logging
import time

import sqlalchemy as sa
from dbos import WorkflowStatus

from app.jobs import database
from app.jobs.database import documents, jobs, workers
from app.jobs.store import Store
from schemas.jobs import UNFINISHED

_TIDY_SECONDS = 60.0
_ANY_UNFINISHED = (
    sa.select(jobs.c.id).where(sa.or_(*(jobs.c.status == s for s in UNFINISHED))).limit(1)
)
_log = logging.getLogger("sabr.jobs")


class Upkeep:
    """A worker is dead once its count of beats has stood still, so no two clocks need agree."""

    def __init__(self, store: Store, worker_id: str, timeout: float) -> None:
        self._store, self._id, self._timeout = store, worker_id, timeout
        self._last_change: dict[str, tuple[int, float]] = {}
        self._next_tidy = 0.0
        self._unrun: dict[str, float] = {}

    def beat(self) -> None:
        with self._store.engine.begin() as connection:
            lease = {"alive_until": database.now(connection) + self._timeout}
            own = workers.update().filter_by(id=self._id).values(beats=workers.c.beats + 1, **lease)
            if not connection.execute(own).rowcount:
                connection.execute(workers.insert().values(id=self._id, beats=0, **lease))

    def has_work(self) -> bool:
        with self._store.engine.connect() as connection:
            return connection.execute(_ANY_UNFINISHED).first() is not None

    def adopt_earlier_pieces(self) -> None:
        queue = self._store.queue
        queue.put_back(piece for piece in queue.listed("ENQUEUED") if not piece.queue_partition_key)

    def forget(self) -> None:
        """After an outage, in which nobody could beat."""
        self._last_change.clear()
        self._unrun.clear()

    def retire(self, worker_id: str) -> None:
        with self._store.engine.begin() as connection:
            connection.execute(workers.delete().filter_by(id=worker_id))

    def relieve_the_dead(self, in_hand: str | None) -> None:
        """`in_hand` is the name of this worker's own piece."""
        # Listed first: a worker registers before it takes a piece, so it is among those read next.
        listed = self._store.queue.listed("PENDING", "ERROR")
        taken = [piece for piece in listed if piece.status == "PENDING"]
        self._queue_again([piece for piece in listed if piece.status == "ERROR"])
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
        # If the database went away as DBOS started or ended a piece, it may be ours and not run.
        own = {piece.workflow_id for piece in taken if piece.executor_id == self._id} - {in_hand}
        self._unrun = {name: self._unrun.get(name, now) for name in own if name}
        lost = {name for name, since in self._unrun.items() if now - since > self._timeout}
        if stranded := [p for p in taken if p.executor_id not in beats or p.workflow_id in lost]:
            _log.warning("Taking over %d piece(s) from dead workers.", len(stranded))
            self._store.queue.put_back(stranded)

    def _queue_again(self, broken: list[WorkflowStatus]) -> None:
        """Under a name of its own, so that a kill between these two steps loses nothing."""
        for piece in broken:
            job_id, number = piece.workflow_id.split(":")[:2]
            with self._store.engine.begin() as connection:
                self._store.queue.add(connection, job_id, [int(number)], f":{piece.created_at}")
        self._store.queue.forget(broken)

    def tidy(self) -> bool:
        """Delete expired jobs, and the queue's records of finished pieces. False if not yet due."""
        if time.monotonic() < self._next_tidy:
            return False
        self._next_tidy = time.monotonic() + min(_TIDY_SECONDS, self._store.retention)
        expired = jobs.c.finished_at < time.time() - self._store.retention
        with self._store.engine.begin() as connection:
            connection.execute(
                documents.delete().where(
                    documents.c.job_id.in_(sa.select(jobs.c.id).where(expired))
                )
            )
            connection.execute(jobs.delete().where(expired))
        self._store.queue.forget(self._store.queue.listed("SUCCESS", "CANCELLED", limit=5000))
        return True
