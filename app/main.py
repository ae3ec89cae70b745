"""The FastAPI application."""

import asyncio
import multiprocessing
import signal
import sys
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import Response

from app import __version__
from app.http.errors import ServiceError, from_pricing, from_problems
from app.http.gateway import Gateway
from app.http.readiness import Readiness
from app.http.scheduler import Scheduler
from app.http.wire import json_response
from app.jobs.access import StoreAccess
from app.jobs.shelf import Shelf
from app.operations.logs import configure_logging
from app.routes import (
    batch,
    calibration,
    cells,
    cubes,
    explorer,
    jobs,
    operations,
    portfolio,
    prices,
    reading,
    risk,
    stored,
)
from app.settings import Settings, load_settings
from pricing import PricingError
from schemas.common import ErrorResponse
from schemas.cubes import CubeRequest
from schemas.portfolio import PortfolioRequest

_DESCRIPTION = """
Price and calibrate interest-rate options with SABR models, when rates can be negative.

Rates and vols are decimals (0.005 is 50 bp) and times are years. Every route has an example:
open it and press **Execute**. The [explorer](./) draws the results.
"""
_REFUSALS: dict[int | str, dict[str, Any]] = {
    status: {"model": ErrorResponse, "description": text}
    for status, text in {
        401: "The service needs an API key, and has not been given one that it knows.",
        413: "The body is too large.",
        422: "The request is refused; `msg` says why.",
        503: "Overloaded, or the database is away. Retry after `Retry-After` seconds.",
    }.items()
}
_EXPOSED = ("Location", "Retry-After", "X-Request-ID", "X-Cube", "X-Warnings")
# How long a thread that computes in Python may keep the event loop waiting.
_SWITCH_SECONDS = 5e-4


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


def _stop_with_parent() -> None:
    """One of several HTTP processes would outlive a killed `sabr serve`, and hold its port."""
    if parent := multiprocessing.parent_process():

        def wait() -> None:
            parent.join()
            signal.raise_signal(signal.SIGTERM)

        threading.Thread(target=wait, daemon=True).start()


def create_app(settings: Settings | None = None) -> FastAPI:
    chosen = settings or load_settings()

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        configure_logging()
        _stop_with_parent()
        sys.setswitchinterval(_SWITCH_SECONDS)
        app.state.store, app.state.scheduler = StoreAccess(chosen), Scheduler(chosen)
        app.state.readiness, app.state.shelf = Readiness(), Shelf(app.state.store)
        watching = asyncio.create_task(app.state.shelf.watch())
        yield
        watching.cancel()

    app: FastAPI = FastAPIOffline(
        title="sabr-service",
        version=__version__,
        description=_DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        # The gateway counts and logs. Looking for OpenTelemetry costs 5% of a price request.
        telemetry={"tracing": False, "metrics": False, "logs": False},
        separate_input_output_schemas=False,
        swagger_ui_parameters={
            "tryItOutEnabled": True,
            "validatorUrl": None,
            "defaultModelsExpandDepth": 0,
        },
        generate_unique_id_function=lambda route: route.name,
    )
    routers = [
        module.router
        for module in (
            prices,
            batch,
            calibration,
            risk,
            reading,
            jobs,
            stored,
            cells,
            cubes,
            portfolio,
        )
    ]
    for router in routers:
        app.include_router(router, responses=_REFUSALS)
    app.include_router(operations.router)
    app.include_router(explorer.router)
    for kind in (ServiceError, PricingError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _refuse)
    app.add_middleware(
        Gateway, settings=chosen, routes=[r for router in routers for r in router.routes]
    )
    if chosen.cors_origins:  # Outermost, as a browser's first question carries no key.
        app.add_middleware(
            CORSMiddleware, allow_origins=chosen.cors_origins, allow_methods=["*"],
            allow_headers=["*"], expose_headers=_EXPOSED,
        )  # fmt: skip
    _complete_openapi(app, bool(chosen.api_keys))
    return app


def _complete_openapi(app: FastAPI, needs_key: bool) -> None:
    """FastAPI sees neither the bodies that may be CSV, nor the gateway's keys."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        for body in (CubeRequest, PortfolioRequest):
            schema = body.model_json_schema(ref_template="#/components/schemas/{model}")
            for name, definition in {**schema.pop("$defs"), body.__name__: schema}.items():
                document["components"]["schemas"].setdefault(name, definition)
        if needs_key:
            scheme = {"type": "apiKey", "in": "header", "name": "X-API-Key"}
            document["components"]["securitySchemes"] = {"key": scheme}
            document["security"] = [{"key": []}]
        return document

    app.openapi = openapi  # type: ignore[method-assign]
