"""How a caller stops work that it no longer wants. Long loops ask between their steps."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event

_wish: ContextVar[Event | None] = ContextVar("stop", default=None)


class Stopped(BaseException):
    """Like KeyboardInterrupt, it is no fault of the work, and no handler of faults may catch it."""


@contextmanager
def stopped_by(wish: Event) -> Iterator[None]:
    token = _wish.set(wish)
    try:
        stop_if_asked()
        yield
    finally:
        _wish.reset(token)


def stop_if_asked() -> None:
    if (wish := _wish.get()) and wish.is_set():
        raise Stopped
