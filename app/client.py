"""Another name for `sabr_client`, whose classes these are."""

# Callers' tests skip the pauses between retries by patching `app.client.time.sleep` and its like.
import asyncio  # noqa: F401
import time  # noqa: F401

import httpx  # noqa: F401

from sabr_client import (
    AsyncClient,
    Client,
    JobFailedError,
    RefusedError,
    SabrError,
    UnavailableError,
    WaitTimeoutError,
)
from sabr_client.errors import describe as describe
from sabr_client.exchanges import Fields as Fields
from sabr_client.schemas.common import ErrorDetail as ErrorDetail
from sabr_client.schemas.common import ErrorResponse as ErrorResponse

__all__ = [
    "AsyncClient",
    "Client",
    "JobFailedError",
    "RefusedError",
    "SabrError",
    "UnavailableError",
    "WaitTimeoutError",
]
