"""Loading the kernels, which a process must do before it is ready to price."""

import asyncio
import logging
import os
import sys
import threading
from pathlib import Path

import pricing
from app.http.errors import ServiceError

_PATIENCE_SECONDS = 120
_log = logging.getLogger("sabr")


def load_kernels() -> None:
    """One process at a time, so that the first compiles them and the others find them cached."""
    if sys.platform == "win32":
        pricing.warm_up()
        return
    import fcntl

    folder = os.open(Path(pricing.__file__).parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
    except OSError:  # Some file systems have no locks. Each process then compiles for itself.
        _log.info("The kernels cannot be locked.")
    try:
        pricing.warm_up()
    finally:
        os.close(folder)


def not_ready() -> ServiceError:
    return ServiceError.of(
        503, "not_ready", "The kernels are still loading.", **{"Retry-After": "2"}
    )


class Readiness:
    """The server answers while the kernels load, and requests for prices wait for them."""

    def __init__(self) -> None:
        self.loaded, loop = asyncio.Event(), asyncio.get_running_loop()

        def load() -> None:
            _log.info("Loading the kernels. The first start compiles them, for up to a minute.")
            try:
                load_kernels()
            except Exception:
                _log.exception("The kernels failed to load.")
                os._exit(1)
            _log.info("Ready to price.")
            if not loop.is_closed():
                loop.call_soon_threadsafe(self.loaded.set)

        threading.Thread(target=load, daemon=True).start()

    async def wait(self) -> None:
        if not self.loaded.is_set():
            try:
                await asyncio.wait_for(self.loaded.wait(), _PATIENCE_SECONDS)
            except TimeoutError:
                raise not_ready() from None
