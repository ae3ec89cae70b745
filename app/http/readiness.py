"""Requests that come while the kernels load."""

import asyncio
import logging
import os
import threading

from app.http.errors import ServiceError
from app.operations.kernel_cache import load_kernels

_PATIENCE_SECONDS = 120
_log = logging.getLogger("sabr")


def not_ready() -> ServiceError:
    return ServiceError.of(
        503, "not_ready", "The kernels are still loading.", **{"Retry-After": "2"}
    )


class Readiness:
    """The server answers while the kernels load, and requests for prices wait for them."""

    def __init__(self) -> None:
        self.loaded, loop = asyncio.Event(), asyncio.get_running_loop()

        def load() -> None:
            _log.info("Loading the kernels. The first start compiles them, for about a minute.")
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
