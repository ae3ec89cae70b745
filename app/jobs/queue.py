"""The pieces in DBOS's queue, in an order that is fair.

Each API key has a partition, and a free worker picks among those at random. Within one, a job's
pieces take consecutive turns from the key's current one, as priorities, so its jobs alternate.
"""

from collections.abc import Iterable
from typing import Any

import sqlalchemy as sa
from dbos import DBOSClient, DBOSPortableJSONSerializer, WorkflowStatus

from app.jobs import database
from app.jobs.database import jobs, pieces

_POLL_SECONDS = 30.0  # A worker wakes the queue itself when there is work.
_NO_KEY = "-"


class PieceQueue:
    def __init__(self, engine: sa.Engine) -> None:
        self._engine = engine
        self._client = DBOSClient(
            system_database_engine=engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=database.APPLICATION,
            retry_connection_errors=False,
        )

    def register(self) -> None:
        self._client.register_queue(
            database.QUEUE, worker_concurrency=1, partition_worker_concurrency=1,
            polling_interval_sec=_POLL_SECONDS,
        )  # fmt: skip

    def current_turn(self, connection: sa.Connection, owner: str) -> int:
        """That of the key's next piece. Those that borrow are not yet queued, and come later."""
        waiting = sa.select(sa.func.min(pieces.c.turn)).join(jobs, jobs.c.id == pieces.c.job_id)
        unstarted = waiting.where(jobs.c.owner == owner, pieces.c.attempts == 0)
        return connection.scalar(unstarted) or 1

    def add(
        self, connection: sa.Connection, job_id: str, numbers: Iterable[int], suffix: str = ""
    ) -> None:
        """A piece's name is fixed, so that to add it again changes nothing."""
        owner = connection.scalar(sa.select(jobs.c.owner).filter_by(id=job_id))
        own = sa.select(pieces.c.number, pieces.c.turn).filter_by(job_id=job_id)
        turns = {number: turn for number, turn in connection.execute(own)}  # noqa: C416
        for number in (number for number in numbers if number in turns):
            options: Any = {
                "workflow_name": database.WORKFLOW,
                "queue_name": database.QUEUE,
                "workflow_id": f"{job_id}:{number}{suffix}",
                "app_version": database.WORKFLOW_VERSION,
                "queue_partition_key": owner or _NO_KEY,
                "priority": max(turns[number], 1),
            }
            self._client.enqueue_in_transaction(connection, options, job_id, number)

    def listed(self, *statuses: str, **filters: Any) -> list[WorkflowStatus]:
        return self._client.list_workflows(
            status=[*statuses], load_input=False, load_output=False, **filters
        )

    def drop_waiting(self, job_id: str) -> None:
        if waiting := self.listed("ENQUEUED", workflow_id_prefix=job_id):
            self._client.cancel_workflows([piece.workflow_id for piece in waiting])

    def put_back(self, taken: Iterable[WorkflowStatus]) -> None:
        """One that an earlier version queued has no partition, without which it would never run."""
        for piece in taken:
            key = piece.queue_partition_key or _NO_KEY
            self._client.resume_workflows(
                [piece.workflow_id], queue_name=database.QUEUE, queue_partition_key=key
            )

    def forget(self, ended: list[WorkflowStatus]) -> None:
        if ended:
            self._client.delete_workflows([piece.workflow_id for piece in ended])
