"""Work for a caller who has hung up is stopped."""

import asyncio
import threading
from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

from anyio import CapacityLimiter, to_thread
from starlette.types import Receive

from app.http.errors import ServiceError
from pricing.core.stopping import Stopped, stopped_by

Result = TypeVar("Result")

# Set once a request's body is read, after which the only message can be that its caller has gone.
after_body: ContextVar[Receive | None] = ContextVar("after_body", default=None)


async def while_wanted(task: Callable[[], Result], threads: CapacityLimiter) -> Result:
    if (receive := after_body.get()) is None:
        return await to_thread.run_sync(task, limiter=threads)
    gone = threading.Event()

    async def watch() -> None:
        if (await receive())["type"] == "http.disconnect":
            gone.set()

    def run() -> Result:
        try:
            with stopped_by(gone):
                return task()
        except Stopped:
            raise ServiceError.of(499, "caller_gone", "The caller has hung up.") from None

    watching = asyncio.create_task(watch())
    try:
        return await to_thread.run_sync(run, limiter=threads)
    finally:
        watching.cancel()
