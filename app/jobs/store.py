"""Jobs in the database, as the routes see them."""

import hashlib
import os
import shutil
import time
import uuid
from pathlib import Path
from typing import Any

import orjson
import sqlalchemy as sa

from app.cubes.books import PlannedBook
from app.cubes.caps import PlannedCaps
from app.cubes.fitting import PlannedCube, planned_fit
from app.cubes.piece import Piece
from app.cubes.plan import as_format_1
from app.http.errors import Json, ServiceError
from app.http.wire import timestamp, to_json
from app.jobs import database
from app.jobs.cube_store import CubeStore
from app.jobs.database import documents, jobs, pieces
from app.jobs.outlook import live_workers, outlook
from app.jobs.queue import PieceQueue
from app.operations.metrics import JOB_SECONDS, Census
from app.settings import Settings
from schemas.jobs import UNFINISHED, JobQuery, Status

_RETRY_AFTER_SECONDS = "5"
_PROBE_BYTES = 2**16
CALIBRATION = "calibration"
Planned = PlannedCube | PlannedCaps | PlannedBook


def planned(plan: Json) -> Planned:
    return planned_fit(plan) if plan.get("kind", CALIBRATION) == CALIBRATION else PlannedBook(plan)


class Store:
    def __init__(self, settings: Settings) -> None:
        self.engine = database.connect(settings)
        try:
            database.migrate(settings, self.engine)
        except Exception:
            self.engine.dispose()  # Each request tries again, with an engine of its own.
            raise
        self.queue, self._settings = PieceQueue(self.engine), settings
        self.cubes = CubeStore(self.engine, settings.max_cube_versions)
        self.retention, self._capacity = (
            settings.job_retention_days * 86400,
            settings.max_queued_jobs,
        )

    def submit(self, plan: Json, owner: str, key: str | None) -> Json:
        """The job and its queued pieces are one transaction, which commits before this returns."""
        document, job_id, work = to_json(plan), str(uuid.uuid4()), planned(plan)
        parts, seconds = work.pieces(), work.seconds()
        self._check_work(seconds, parts)
        digest = plan.get("request_digest") or hashlib.sha256(document).hexdigest()
        kind, size = plan.get("kind", CALIBRATION), sum(len(part.indices) for part in parts)
        row: Json = {"id": job_id, "owner": owner, "idempotency_key": key, "plan_digest": digest}
        row |= {"kind": kind, "status": "queued", "smile_count": size, "created_at": time.time()}
        row["work_seconds"] = seconds
        try:
            with self.engine.begin() as connection:
                connection.execute(jobs.insert(), row)
                if self._count_unfinished(connection) > self._capacity:
                    message = f"{self._capacity} jobs are already waiting. Post again later."
                    raise ServiceError.of(
                        429, "queue_full", message, **{"Retry-After": _RETRY_AFTER_SECONDS}
                    )
                if "save_as" in plan:  # An accepted job always publishes, even past the limit.
                    self.cubes.check_room(connection, owner)
                connection.execute(
                    documents.insert(), {"job_id": job_id, "plan": document.decode()}
                )
                turn = self.queue.current_turn(connection, owner)
                connection.execute(
                    pieces.insert(),
                    [
                        {
                            "job_id": job_id,
                            "number": n,
                            "turn": turn + n,
                            "borrows": part.borrows,
                            "indices": to_json(part.indices).decode(),
                        }
                        for n, part in enumerate(parts)
                    ],
                )
                self.queue.add(
                    connection,
                    job_id,
                    (n for n, p in enumerate(parts) if p.borrows == parts[0].borrows),
                )
        except sa.exc.IntegrityError:
            with self.engine.connect() as connection:
                first = connection.execute(
                    sa.select(jobs).filter_by(owner=owner, idempotency_key=key)
                ).one()
                stored = sa.select(documents.c.plan).filter_by(job_id=first.id)
                first_plan = orjson.loads(connection.scalar(stored) or "null")
            if first.plan_digest != digest and first_plan != as_format_1(orjson.loads(document)):
                message = "This Idempotency-Key was used for another request. Use a new key."
                raise ServiceError.of(
                    409, "idempotency_conflict", message, "header", "idempotency-key"
                ) from None
            job_id = first.id
        return self.get(job_id, owner, with_result=False, kind=kind)

    def retried(self, owner: str, key: str, digest: str) -> Json | None:
        """The job that this very request has already made, if there is one."""
        same = self._of(owner, CALIBRATION).filter_by(idempotency_key=key, plan_digest=digest)
        with self.engine.connect() as connection:
            row = connection.execute(same).first()
        return self._job(row) if row else None

    def get(
        self, job_id: str, owner: str, with_result: bool = True, kind: str = CALIBRATION
    ) -> Json:
        with self.engine.connect() as connection:
            row = (
                connection.execute(self._of(owner, kind).filter_by(id=job_id)).one_or_none()
                if _is_id(job_id)
                else None
            )
            if row is None:
                message = (
                    f"There is no such job. Jobs are kept for {self.retention / 86400:g} days."
                )
                raise ServiceError.of(404, "not_found", message, "path", "job_id")
            job = self._job(row) | outlook(connection, row)
            if with_result and row.status == "succeeded":
                result = connection.scalar(sa.select(documents.c.result).filter_by(job_id=job_id))
                job["result"] = orjson.Fragment(result or "null")
        return job

    def find(self, query: JobQuery, owner: str) -> list[Json]:
        chosen = self._of(owner, CALIBRATION)
        chosen = chosen.filter_by(status=query.status) if query.status else chosen
        page = chosen.order_by(jobs.c.created_at.desc()).limit(query.limit).offset(query.offset)
        with self.engine.connect() as connection:
            return [
                self._job(row) | outlook(connection, row) for row in connection.execute(page).all()
            ]

    def cancel(self, job_id: str, owner: str, kind: str = CALIBRATION) -> Json:
        """A job that has finished stays as it is."""
        self.get(job_id, owner, with_result=False, kind=kind)
        self.finish(job_id, "cancelled")
        return self.get(job_id, owner, with_result=False, kind=kind)

    def finish(
        self,
        job_id: str,
        status: Status,
        result: Json | None = None,
        error: Json | None = None,
        save_as: str | None = None,
    ) -> None:
        """Only a job's first end counts, and its cube is stored in the same transaction."""
        ending = {
            "status": status,
            "finished_at": time.time(),
            "error": error and to_json(error).decode(),
        }
        with self.engine.begin() as connection:
            unfinished = jobs.update().filter_by(id=job_id).where(jobs.c.status.in_(UNFINISHED))
            ended = connection.execute(unfinished.values(ending).returning(jobs.c.owner)).first()
            if ended and result is not None:
                if save_as:
                    stored = self.cubes.publish(connection, ended.owner, save_as, result)
                    connection.execute(
                        jobs.update().filter_by(id=job_id).values(cube=stored["cube"])
                    )
                connection.execute(
                    documents.update()
                    .filter_by(job_id=job_id)
                    .values(result=to_json(result).decode())
                )
            connection.execute(pieces.delete().filter_by(job_id=job_id))
        if status != "succeeded":  # Else workers would take each piece, only to drop it.
            self.queue.drop_waiting(job_id)

    def census(self) -> Census:
        took = jobs.c.finished_at - jobs.c.created_at
        within = [sa.func.count(sa.case((took <= bound, 1))) for bound in JOB_SECONDS]
        with self.engine.connect() as connection:
            counts = connection.execute(
                sa.select(jobs.c.status, sa.func.count()).group_by(jobs.c.status)
            )
            by_status = {status: count for status, count in counts}  # noqa: C416
            total, *buckets = connection.execute(
                sa.select(sa.func.sum(took), *within).where(jobs.c.status == "succeeded")
            ).one()
            return Census(by_status, buckets, total or 0.0, live_workers(connection))

    def probe(self) -> None:
        """Write about as much as a small job does."""
        with self.engine.begin() as connection:
            connection.execute(database.probes.delete())
            connection.execute(
                database.probes.insert(), {"filler": os.urandom(_PROBE_BYTES // 2).hex()}
            )
        if self.engine.dialect.name == "sqlite":  # It may have written to room that it had already.
            folder = Path(str(self.engine.url.database)).absolute().parent
            if shutil.disk_usage(folder).free < _PROBE_BYTES:
                raise database.UnusableDatabaseError("The database's disk is full.")

    def _check_work(self, seconds: float, parts: list[Piece]) -> None:
        """Its largest piece has the share of the work that it has of the smiles."""
        sizes, settings = [len(part.indices) for part in parts], self._settings
        for what, amount, limit in (
            ("This job", seconds, settings.max_job_seconds),
            (
                "One piece of this job",
                seconds * max(sizes) / sum(sizes),
                settings.max_piece_seconds,
            ),
        ):
            if amount > limit:
                message = f"{what} would take a worker about {amount:.3g} s, and the limit is"
                message += f" {limit:g} s. Split the job, or lower its numerics."
                raise ServiceError.of(422, "work_limit", message, "body")

    def _count_unfinished(self, connection: sa.Connection) -> int:
        return (
            connection.scalar(sa.select(sa.func.count()).where(jobs.c.status.in_(UNFINISHED))) or 0
        )

    def _of(self, owner: str, kind: str) -> sa.Select[Any]:
        kept = sa.or_(
            jobs.c.finished_at.is_(None), jobs.c.finished_at > time.time() - self.retention
        )
        return sa.select(jobs).filter_by(owner=owner, kind=kind).where(kept)

    def _job(self, row: sa.Row[Any]) -> Json:
        job = {"id": row.id, "status": row.status, "progress": row.smiles_done / row.smile_count}
        job |= {"smile_count": row.smile_count} if row.kind == CALIBRATION else {}
        job |= {"created_at": timestamp(row.created_at)} | ({"cube": row.cube} if row.cube else {})
        if row.finished_at:
            job["finished_at"] = timestamp(row.finished_at)
            job["expires_at"] = timestamp(row.finished_at + self.retention)
        return job | {"error": orjson.loads(row.error)} if row.error else job


def _is_id(text: str) -> bool:
    return len(text) == 36 and text.isascii() and text.replace("-", "").isalnum()
