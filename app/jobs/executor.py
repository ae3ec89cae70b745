"""DBOS in a worker. It runs only while there is work, as its threads never stop polling."""

from collections.abc import Callable

import sqlalchemy as sa
from dbos import DBOS, DBOSConfig, DBOSPortableJSONSerializer

from app.jobs import database
from app.operations.logs import configure_logging


class Executor:
    """`run` takes a piece's name, its job's id and its number. There is one to a process."""

    def __init__(
        self,
        worker_id: str,
        run: Callable[[str | None, str, int], None],
        engine: sa.Engine,
        url: str,
    ) -> None:
        self._is_launched = False
        self._config: DBOSConfig = {
            "name": database.APPLICATION,
            "system_database_engine": engine,
            "system_database_url": url,
            "application_version": database.WORKFLOW_VERSION,
            "executor_id": worker_id,
            "serializer": DBOSPortableJSONSerializer(),
            "run_migrations": False,
            "log_level": "WARNING",
        }

        # Attempts are counted in our own table, as DBOS forgets them when a piece is taken over.
        @DBOS.workflow(name=database.WORKFLOW, max_recovery_attempts=None)
        def fit_piece(job_id: str, number: int) -> None:
            attempt(job_id, number)

        @DBOS.step(name="attempt")
        def attempt(job_id: str, number: int) -> None:
            run(DBOS.workflow_id, job_id, number)

    def take_a_piece(self) -> None:
        if not self._is_launched:
            try:
                DBOS(config=self._config)
                configure_logging()  # DBOS brings a handler of its own.
                DBOS.launch()
            except Exception:
                DBOS.destroy()
                raise
            self._is_launched = True
        DBOS.wake_queue(database.QUEUE)

    def rest(self, grace_seconds: int = 0) -> None:
        if self._is_launched:
            self._is_launched = False
            DBOS.destroy(workflow_completion_timeout_sec=grace_seconds)
