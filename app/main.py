"""The FastAPI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from app import __version__
from app.errors import ServiceError, from_pricing
from app.routes import calibration, prices, risk
from app.wire import json_response
from pricing import PricingError, warm_up
from schemas.common import ErrorResponse, Health

_DESCRIPTION = """
Price and calibrate interest-rate options with SABR models, when rates can be negative.

Rates and vols are decimals (0.005 is 50 bp) and times are years. Every route has an example:
open it and press **Execute**.
"""
_REFUSALS: dict[int | str, dict[str, Any]] = {
    413: {"model": ErrorResponse, "description": "The body is too large."},
    422: {"model": ErrorResponse, "description": "The request is refused; `msg` says why."},
}


@asynccontextmanager
async def _lifespan(_: FastAPI) -> AsyncIterator[None]:
    warm_up()  # The server answers nothing, /healthz included, until this returns.
    yield


async def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, PricingError):
        error = from_pricing(error)
    elif isinstance(error, HTTPException):
        message = (
            f"{error.detail}: {request.method} {request.url.path[:100]}. /docs lists the routes."
        )
        code = "not_found" if error.status_code == 404 else "http_error"
        error = ServiceError.of(error.status_code, code, message, "path", **(error.headers or {}))
    assert isinstance(error, ServiceError)
    return json_response(error.body, error.status, error.headers)


async def health() -> Response:
    """200 once the kernels are loaded and the service is ready to price."""
    return json_response({"status": "ok", "version": __version__})


def create_app() -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="sabr-service",
        version=__version__,
        description=_DESCRIPTION,
        lifespan=_lifespan,
        redoc_url=None,
        swagger_ui_parameters={"tryItOutEnabled": True, "validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
    )
    for router in (prices.router, calibration.router, risk.router):
        app.include_router(router, prefix="/v1", responses=_REFUSALS)
    app.get("/healthz", response_model=Health, tags=["operations"])(health)
    for kind in (ServiceError, PricingError, HTTPException):
        app.add_exception_handler(kind, _refuse)
    return app
