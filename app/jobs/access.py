"""The routes' way to the store. Pricing works whether or not the database does."""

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
_log = logging.getLogger("sabr.jobs")


class StoreAccess:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._lock = settings, threading.Lock()
        self._store: Store | None = None
        # Threads of its own, so that a database that hangs holds up nothing else.
        self._threads = CapacityLimiter(8)

    async def use(
        self, action: Callable[["Store"], Result], threads: CapacityLimiter | None = None
    ) -> Result:
        return await to_thread.run_sync(self._use, action, limiter=threads or self._threads)

    def _use(self, action: Callable[["Store"], Result]) -> Result:
        # DBOS and SQLAlchemy take a second to import, which a start need not wait for.
        from app.jobs.database import UNAVAILABLE
        from app.jobs.migrations import NewerDatabaseError
        from app.jobs.store import Store

        try:
            with self._lock:
                self._store = store = self._store or Store(self._settings)
            return action(store)
        except NewerDatabaseError as error:
            _log.error("%s", error)
            raise ServiceError.of(503, "database_too_new", str(error)) from None
        except UNAVAILABLE as error:
            _log.warning("The database is away: %s", getattr(error, "orig", type(error).__name__))
            message = (
                "The job database cannot be reached. Retry, with an Idempotency-Key if posting."
            )
            raise ServiceError.of(
                503, "database_unavailable", message, **{"Retry-After": "2"}
            ) from None
