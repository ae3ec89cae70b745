"""A typed client of sabr-service, sync and async. It needs only httpx and Pydantic.

Requests are the models in `sabr_client.schemas`, or dictionaries of the same fields, and answers
are those models. Rates and vols are decimals and times are years; only a field that ends in `_bp`
is in basis points. Timeouts are seconds.
"""

import importlib
from typing import TYPE_CHECKING

from sabr_client import schemas
from sabr_client.errors import (
    JobFailedError,
    RefusedError,
    SabrError,
    UnavailableError,
    WaitTimeoutError,
)

if TYPE_CHECKING:
    from sabr_client.async_client import AsyncClient
    from sabr_client.client import Client
else:  # The service needs only the schemas, and httpx is slow to import.
    _MODULES = {"Client": "client", "AsyncClient": "async_client"}

    def __getattr__(name):
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__():
        return [*globals(), *_MODULES]


__version__ = "0.1.0"

__all__ = [
    "AsyncClient",
    "Client",
    "JobFailedError",
    "RefusedError",
    "SabrError",
    "UnavailableError",
    "WaitTimeoutError",
    "schemas",
]
