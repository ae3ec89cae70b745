"""Who is working, and how long an unfinished job has left."""

import time
from typing import Any

import sqlalchemy as sa

from app.http.errors import Json
from app.jobs import database
from app.jobs.database import jobs, workers
from pricing import Notice
from schemas.jobs import UNFINISHED

_NO_WORKERS = Notice(
    "no_workers", "No worker is alive. The job is kept, and will run once one has started."
)


def live_workers(connection: sa.Connection) -> int:
    alive = workers.c.alive_until > database.now(connection)
    return connection.scalar(sa.select(sa.func.count()).where(alive)) or 0


def outlook(connection: sa.Connection, job: sa.Row[Any]) -> Json:
    """From its own pace once it has one, and before that from the estimates of all jobs' work."""
    if job.status not in UNFINISHED:
        return {}
    if not (count := live_workers(connection)):
        return {"warnings": [_NO_WORKERS]}
    if job.smiles_done and job.started_at:
        pace = max(time.time() - job.started_at, 0.0) / job.smiles_done
        return {"seconds_left": round(pace * (job.smile_count - job.smiles_done), 1)}
    if job.work_seconds is None:  # An earlier version queued it.
        return {}
    left = jobs.c.work_seconds * (jobs.c.smile_count - jobs.c.smiles_done) / jobs.c.smile_count
    others = connection.scalars(sa.select(left).where(jobs.c.status.in_(UNFINISHED)))
    # Jobs take turns, so each other one gets about as much time meanwhile as this one.
    shared = sum(min(seconds or 0.0, job.work_seconds) for seconds in others)
    return {"seconds_left": round(shared / min(count, job.smile_count), 1)}
