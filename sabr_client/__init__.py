"""A typed client of sabr-service, sync and async. It needs only httpx and Pydantic.

Requests are the models in `sabr_client.schemas`, or dictionaries of the same fields, and answers
are those models. Rates and vols are decimals and times are years; only a field that ends in `_bp`
is in basis points. Timeouts are seconds.
"""

from sabr_client import schemas
from sabr_client.async_client import AsyncClient
from sabr_client.client import Client
from sabr_client.errors import (
    JobFailedError,
    RefusedError,
    SabrError,
    UnavailableError,
    WaitTimeoutError,
)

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
