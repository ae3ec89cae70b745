"""Health and metrics. None of these needs a key."""

import contextlib
from typing import Any

from anyio import to_thread
from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST

from app import __version__
from app.http.errors import ServiceError
from app.http.readiness import not_ready
from app.http.wire import json_response
from app.operations import metrics
from schemas.common import ErrorResponse, Health

router = APIRouter(tags=["operations"])
_NOT_READY: dict[int | str, dict[str, Any]] = {
    503: {"model": ErrorResponse, "description": "Not ready."}
}


@router.get("/livez", response_model=Health)
async def live() -> Response:
    """200 while the process answers at all, even as its kernels load."""
    return json_response({"status": "ok", "version": __version__})


@router.get("/healthz", response_model=Health, responses=_NOT_READY)
async def health(request: Request) -> Response:
    """200 once ready to price."""
    if not request.app.state.readiness.loaded.is_set():
        raise not_ready()
    return await live()


@router.get("/readyz", response_model=Health, responses=_NOT_READY)
async def ready(request: Request) -> Response:
    """200 when ready to price and to take jobs, which needs a database that can be written."""
    answer = await health(request)
    await request.app.state.store.check_writable()
    return answer


@router.get(
    "/metrics",
    name="metrics",
    response_class=Response,
    responses={200: {"content": {"text/plain": {}}}},
)
async def scrape(request: Request) -> Response:
    """For Prometheus."""
    census = None
    with contextlib.suppress(ServiceError):
        await request.app.state.store.check_writable()
        census = await request.app.state.store.use(lambda store: store.census())
    return Response(
        await to_thread.run_sync(metrics.render, census), media_type=CONTENT_TYPE_LATEST
    )
