"""Running one piece of a job. Every step may be cut short and run again."""

import logging
import time
from functools import lru_cache, partial
from typing import Any

import orjson
import sqlalchemy as sa

from app.cubes.fitting import storable
from app.http.errors import Json, ServiceError, as_refusal
from app.http.wire import to_json
from app.jobs.database import documents, jobs, patiently, pieces
from app.jobs.store import Planned, Store, planned
from pricing import PricingError
from schemas.jobs import UNFINISHED

MAX_ATTEMPTS = 4
_PLANS_KEPT = 8  # as jobs take turns
_log = logging.getLogger("sabr.jobs")


class PieceRunner:
    def __init__(self, store: Store) -> None:
        self._store, self._engine = store, store.engine
        self.computing_since: float | None = None  # A wait for the database is not the piece's.
        self._plan = lru_cache(maxsize=_PLANS_KEPT)(self._load_plan)

    def begin(self, job_id: str, number: int) -> bool:
        """Count the attempt. False if the piece is not to run, as its job is over."""
        with self._engine.begin() as connection:
            started = sa.func.coalesce(jobs.c.started_at, time.time())
            running = jobs.update().filter_by(id=job_id).where(jobs.c.status.in_(UNFINISHED))
            if not connection.execute(
                running.values(status="running", started_at=started)
            ).rowcount:
                return False
            attempts = self._count_attempt(connection, job_id, number, 1)
        if attempts > MAX_ATTEMPTS:
            message = f"A worker died {MAX_ATTEMPTS} times on the same smiles. Check its memory."
            self.fail(job_id, "worker_died", message)
        return attempts <= MAX_ATTEMPTS

    def excuse(self, job_id: str, number: int) -> None:
        """An orderly stop is not the piece's fault."""
        with self._engine.begin() as connection:
            self._count_attempt(connection, job_id, number, -1)

    def fail(self, job_id: str, code: str, message: str) -> None:
        _log.error("Job %s failed: %s", job_id, message)
        self._store.finish(job_id, "failed", error=ServiceError.of(500, code, message).body)

    def is_wanted(self, job_id: str) -> bool:
        with self._engine.connect() as connection:
            return connection.scalar(sa.select(jobs.c.status).filter_by(id=job_id)) in UNFINISHED

    def run(self, job_id: str, number: int) -> None:
        """Each use of the database is retried alone, so that an outage repeats no fit."""
        piece = patiently(lambda: self._piece(job_id, number))
        if piece is None:  # cancelled meanwhile
            return
        plan = patiently(lambda: self._plan(job_id))
        if piece.results is None:
            lent = patiently(lambda: self._results(job_id, borrows=False)) if piece.borrows else {}
            self.computing_since = time.monotonic()
            try:
                results = plan.run_piece(orjson.loads(piece.indices), lent.values())
            except PricingError as error:  # Unlike a bad smile or trade, it is the whole job's.
                patiently(
                    partial(self._store.finish, job_id, "failed", None, as_refusal(error).body)
                )
                return
            finally:
                self.computing_since = None
            patiently(lambda: self._save(job_id, number, results))
        if patiently(lambda: self._go_on(job_id, piece.borrows)) and (
            parts := patiently(lambda: self._results(job_id))
        ):
            result = plan.result(parts[index] for index in sorted(parts))
            patiently(lambda: self._finish(job_id, result, plan.save_as))

    def _piece(self, job_id: str, number: int) -> sa.Row[Any] | None:
        with self._engine.connect() as connection:
            own = sa.select(pieces).filter_by(job_id=job_id, number=number)
            return connection.execute(own).one_or_none()

    def _save(self, job_id: str, number: int, results: list[Json]) -> None:
        with self._engine.begin() as connection:
            # The job's row is always locked first, so that transactions cannot deadlock.
            connection.execute(jobs.update().filter_by(id=job_id).values(status=jobs.c.status))
            unsaved = pieces.update().filter_by(job_id=job_id, number=number, results=None)
            if connection.execute(unsaved.values(results=to_json(results).decode())).rowcount:
                done = jobs.c.smiles_done + len(results)
                connection.execute(jobs.update().filter_by(id=job_id).values(smiles_done=done))

    def _go_on(self, job_id: str, borrowed: bool) -> bool:
        """Whoever ends the first stage queues the pieces that borrow. True once all are done."""
        with self._engine.begin() as connection:
            unsaved = sa.select(pieces.c.number, pieces.c.borrows).filter_by(
                job_id=job_id, results=None
            )
            left = connection.execute(unsaved).all()
            if left and not borrowed and all(piece.borrows for piece in left):
                self._store.queue.add(connection, job_id, [piece.number for piece in left])
        return not left

    def _finish(self, job_id: str, result: Json, save_as: str | None) -> None:
        try:
            if save_as:
                storable(result)
        except PricingError as error:
            faults = [
                smile["error"]["detail"][0]["msg"] for smile in result["smiles"] if "error" in smile
            ]
            cause = f" The first smile to fail: {faults[0]}" if faults else ""
            self.fail(job_id, "not_stored", f"Nothing was stored as {save_as}. {error}{cause}")
            return
        self._store.finish(job_id, "succeeded", result, save_as=save_as)
        _log.info("Job %s succeeded.", job_id)

    def _results(self, job_id: str, **only: Any) -> dict[int, Json]:
        own = sa.select(pieces).filter_by(job_id=job_id, **only).order_by(pieces.c.number)
        with self._engine.connect() as connection:
            rows = connection.execute(own).all()
        return {
            index: result
            for row in rows
            for index, result in zip(
                orjson.loads(row.indices), orjson.loads(row.results), strict=True
            )
        }

    def _load_plan(self, job_id: str) -> Planned:
        with self._engine.connect() as connection:
            row = connection.execute(sa.select(documents.c.plan).filter_by(job_id=job_id)).one()
        return planned(orjson.loads(row.plan))

    def _count_attempt(
        self, connection: sa.Connection, job_id: str, number: int, change: int
    ) -> int:
        piece = pieces.update().filter_by(job_id=job_id, number=number)
        return (
            connection.scalar(
                piece.values(attempts=pieces.c.attempts + change).returning(pieces.c.attempts)
            )
            or 0
        )
