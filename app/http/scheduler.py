"""Where a computation runs, and what happens when there is too much."""

from collections.abc import Callable
from typing import TypeVar

from anyio import CapacityLimiter

from app.http.callers import while_wanted
from app.http.errors import ServiceError
from app.machine import usable_cores
from app.settings import Settings

Result = TypeVar("Result")

SECONDS_PER_BYTE = 2e-7  # to parse and check a body
# A hand-over to a thread costs about 0.1 ms, which is more than most smiles take.
_INLINE_SECONDS = 1e-3
_LIGHT_SECONDS = 0.1
_MOST_BUFFERED_BYTES = 64 * 2**20
_ALWAYS_ADMITTED_BYTES = 32_768


def _overloaded() -> ServiceError:
    message = "The service has as much work as it can take. Retry shortly."
    return ServiceError.of(503, "overloaded", message, **{"Retry-After": "1"})


class _Lane:
    """Threads, and a bounded line for them. Only the event loop touches the counts."""

    def __init__(self, most_waiting: int, most_seconds: float) -> None:
        threads = min(usable_cores(), 4)
        self._threads = CapacityLimiter(threads)
        self._places, self._seconds = threads + most_waiting, threads * most_seconds

    async def run(self, seconds: float, task: Callable[[], Result]) -> Result:
        if self._places == 0 or self._seconds <= 0:
            raise _overloaded()
        self._places, self._seconds = self._places - 1, self._seconds - seconds
        try:
            return await while_wanted(task, self._threads)
        finally:
            self._places, self._seconds = self._places + 1, self._seconds + seconds


class Scheduler:
    """Tiny work runs on the event loop. Light and heavy work wait apart, so neither starves."""

    def __init__(self, settings: Settings) -> None:
        self.limit = settings.max_request_seconds
        self._light = _Lane(8 * settings.max_waiting_requests, self.limit)
        self._heavy = _Lane(settings.max_waiting_requests, self.limit)
        self._buffered = 0

    async def run(self, seconds: float, task: Callable[[], Result]) -> Result:
        """`seconds` is an estimate from the request alone, so a refusal is the same everywhere."""
        if seconds > self.limit:
            message = (
                f"This would take about {seconds:.0f} s, and the limit is {self.limit:g} s. "
                "Split the request, lower its numerics, or post a calibration job."
            )
            raise ServiceError.of(422, "work_limit", message, "body")
        return task() if seconds <= _INLINE_SECONDS else await self.in_thread(seconds, task)

    async def in_thread(self, seconds: float, task: Callable[[], Result]) -> Result:
        return await (self._light if seconds <= _LIGHT_SECONDS else self._heavy).run(seconds, task)

    def room_for_body(self) -> "_Room":
        return _Room(self)


class _Room:
    """Bounds the bytes of all large requests in hand, and with them the memory."""

    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler, self._held = scheduler, 0

    def __enter__(self) -> Callable[[int], None]:
        return self._reserve

    def __exit__(self, *_: object) -> None:
        self._scheduler._buffered -= self._held

    def _reserve(self, size: int) -> None:
        self._held += size
        self._scheduler._buffered += size
        if self._held > _ALWAYS_ADMITTED_BYTES and self._scheduler._buffered > _MOST_BUFFERED_BYTES:
            raise _overloaded()
