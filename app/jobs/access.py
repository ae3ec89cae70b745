"""The routes' way to the store. Pricing works whether or not the database does."""

import asyncio
import logging
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from anyio import CapacityLimiter, to_thread

from app.http.errors import ServiceError
from app.settings import Settings

if TYPE_CHECKING:
    from app.jobs.store import Store

Result = TypeVar("Result")
_PROBE_SECONDS = 4.0
_log = logging.getLogger("sabr.jobs")


class StoreAccess:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._lock = settings, threading.Lock()
        self._store: Store | None = None
        # Threads of its own, so that a database that hangs holds up nothing else.
        self._threads = CapacityLimiter(8)
        self._probe: asyncio.Task[bool] | None = None

    async def use(
        self, action: Callable[["Store"], Result], threads: CapacityLimiter | None = None
    ) -> Result:
        return await to_thread.run_sync(self._use, action, limiter=threads or self._threads)

    async def check_writable(self) -> None:
        """Checks that come together share one write, which a locked database may never answer."""
        if self._store is None:
            await self.use(lambda store: None)
        if self._probe is None or self._probe.done():
            self._probe = asyncio.create_task(self._is_writable())
        done, _ = await asyncio.wait([self._probe], timeout=_PROBE_SECONDS)
        if not done:
            _log.warning("The database has not taken a write for %g s.", _PROBE_SECONDS)
        if not (done and done.pop().result()):
            raise _unavailable()

    async def _is_writable(self) -> bool:
        try:
            await self.use(lambda store: store.probe(), CapacityLimiter(1))
        except ServiceError:
            return False
        return True

    def _use(self, action: Callable[["Store"], Result]) -> Result:
        # DBOS and SQLAlchemy take a second to import, which a start need not wait for.
        from app.jobs.database import UNAVAILABLE, UnusableDatabaseError, cause_of
        from app.jobs.migrations import NewerDatabaseError
        from app.jobs.store import Store

        try:
            with self._lock:
                self._store = store = self._store or Store(self._settings)
            return action(store)
        except NewerDatabaseError as error:
            _log.error("%s", error)
            raise ServiceError.of(503, "database_too_new", str(error)) from None
        except (*UNAVAILABLE, UnusableDatabaseError) as error:
            _log.warning("The database cannot be used: %s", cause_of(error))
            raise _unavailable() from None


def _unavailable() -> ServiceError:
    message = (
        "The job database cannot be reached or written; the service's log has the cause. Retry, "
        "with an Idempotency-Key if posting."
    )
    return ServiceError.of(503, "database_unavailable", message, **{"Retry-After": "2"})
