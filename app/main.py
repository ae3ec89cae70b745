"""The FastAPI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from app import __version__
from app.errors import ServiceError, from_pricing, from_problems
from app.jobs.access import StoreAccess
from app.routes import calibration, cubes, jobs, prices, risk
from app.settings import load_settings
from app.wire import json_response
from pricing import PricingError, warm_up
from schemas.common import ErrorResponse, Health
from schemas.cubes import CubeRequest

_DESCRIPTION = """
Price and calibrate interest-rate options with SABR models, when rates can be negative.

Rates and vols are decimals (0.005 is 50 bp) and times are years. Every route has an example:
open it and press **Execute**.
"""
_REFUSALS: dict[int | str, dict[str, Any]] = {
    413: {"model": ErrorResponse, "description": "The body is too large."},
    422: {"model": ErrorResponse, "description": "The request is refused; `msg` says why."},
    503: {"model": ErrorResponse, "description": "Busy, or the database is away: retry later."},
}


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    app.state.store = StoreAccess(load_settings())
    warm_up()  # The server answers nothing, /healthz included, until this returns.
    yield


async def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, PricingError):
        error = from_pricing(error)
    elif isinstance(error, RequestValidationError):
        error = from_problems(error.errors(), None, ())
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
        separate_input_output_schemas=False,
        swagger_ui_parameters={"tryItOutEnabled": True, "validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
    )
    for router in (prices.router, calibration.router, risk.router, jobs.router, cubes.router):
        app.include_router(router, prefix="/v1", responses=_REFUSALS)
    app.get("/healthz", response_model=Health, tags=["operations"])(health)
    for kind in (ServiceError, PricingError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _refuse)
    _document_cube_request(app)
    return app


def _document_cube_request(app: FastAPI) -> None:
    """The job route reads its own body, which may be CSV, so FastAPI does not see this schema."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        schema = CubeRequest.model_json_schema(ref_template="#/components/schemas/{model}")
        for name, definition in {**schema.pop("$defs"), "CubeRequest": schema}.items():
            document["components"]["schemas"].setdefault(name, definition)
        return document

    app.openapi = openapi  # type: ignore[method-assign]
