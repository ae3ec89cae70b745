"""What every request passes through: its id, its key, its metrics and its line in the log."""

import hashlib
import logging
import os
import re
import time
from collections.abc import Iterable
from urllib.parse import parse_qsl

from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.routing import BaseRoute
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.http.errors import ServiceError, as_refusal
from app.http.wire import json_response
from app.http.work import WorkRoute
from app.operations import logs, metrics
from app.settings import PATH_PREFIX, Settings
from pricing import PricingError

_CALLERS_ID = re.compile(rb"[\w.:/=+-]{1,128}")
# A spreadsheet can send no header, so on these routes the key may be in the query.
_FOR_A_CELL = re.compile(r"/v1/cubes/[^/]+/(vol|price)$")
_LEAST_ZIPPED_BYTES = 2048
_METHODS = {"GET", "POST", "PUT", "DELETE", "HEAD"}
_log = logging.getLogger("sabr")


def _owner_of(key: bytes) -> str:
    """Keys are compared and stored only as digests, so neither timing nor a dump gives one away."""
    return hashlib.sha256(key).hexdigest()


def _zipping(app: ASGIApp) -> ASGIApp:
    return GZipMiddleware(app, _LEAST_ZIPPED_BYTES, compresslevel=1)


def _add_prefix(scope: Scope, prefix: str) -> None:
    """A proxy may pass its prefix on, or take it off. ASGI wants it in the path."""
    if re.fullmatch(PATH_PREFIX, prefix := prefix.rstrip("/"), re.ASCII):
        scope["root_path"] = prefix
        if not f"{scope['path']}/".startswith(f"{prefix}/"):
            scope["path"] = prefix + scope["path"]


def _own_path(scope: Scope) -> str:
    """Just as the router finds it, or a prefix could get a request past the check of its key."""
    path: str = scope["path"]
    prefix = scope.get("root_path")
    return path[len(prefix) :] if prefix and path.startswith(f"{prefix}/") else path


class Gateway:
    """Plain ASGI: Starlette's middleware base class would cost more than pricing a smile."""

    def __init__(self, app: ASGIApp, settings: Settings, routes: Iterable[BaseRoute]) -> None:
        self._shortcuts = {
            r.path: (r, r.get_route_handler()) for r in routes if isinstance(r, WorkRoute)
        }
        self._app, self._logs_access = _zipping(app), settings.access_log
        self._prefix = settings.root_path
        self._owners = {_owner_of(key.encode()) for key in settings.api_keys}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status, headers = time.perf_counter(), 0, dict(scope["headers"])
        identifier = headers.get(b"x-request-id", b"")
        if not _CALLERS_ID.fullmatch(identifier):
            identifier = os.urandom(12).hex().encode()
        logs.request_id.set(identifier.decode())
        method = scope["method"]
        if method == "HEAD":  # The server keeps its own scope, and so still leaves out the body.
            scope = {**scope, "method": "GET"}
        if self._prefix or b"x-forwarded-prefix" in headers:
            _add_prefix(scope, self._prefix or headers[b"x-forwarded-prefix"].decode("latin-1"))

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                marks = [(b"x-request-id", identifier), (b"x-content-type-options", b"nosniff")]
                message["headers"] = [*message["headers"], *marks]
            await send(message)

        refusal = self._check_key(scope, headers) if self._owners else None
        if refusal is None:
            try:
                await self._route(scope, receive, send_marked)
            except Exception:
                _log.exception("A request failed.")
                message = f"This is a fault in the service. Report request {identifier.decode()}."
                refusal = None if status else ServiceError.of(500, "internal_error", message)
        if refusal is not None:
            await json_response(refusal.body, refusal.status, refusal.headers)(
                scope, receive, send_marked
            )

        # Labels come from fixed sets, so that no caller can make the metrics grow.
        seconds = time.perf_counter() - started
        route = getattr(scope.get("route"), "path", "other")
        metrics.record_request(method if method in _METHODS else "other", route, status, seconds)
        if self._logs_access:
            path, milliseconds = scope["path"][:200], round(1e3 * seconds, 3)
            logs.write_log(
                "info", "request", method=method, path=path, status=status, ms=milliseconds
            )

    async def _route(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Work routes are found by their path alone: FastAPI's router takes as long as a smile."""
        found = self._shortcuts.get(_own_path(scope)) if scope["method"] == "POST" else None
        if found is None:
            await self._app(scope, receive, send)
            return
        scope["route"], handle = found
        try:
            response = await handle(Request(scope, receive))
        except (ServiceError, PricingError) as error:
            refusal = as_refusal(error)
            response = json_response(refusal.body, refusal.status, refusal.headers)
        is_small = len(response.body) < _LEAST_ZIPPED_BYTES
        await (response if is_small else _zipping(response))(scope, receive, send)

    def _check_key(self, scope: Scope, headers: dict[bytes, bytes]) -> ServiceError | None:
        if not _own_path(scope).startswith("/v1"):
            return None
        scheme, _, token = headers.get(b"authorization", b"").partition(b" ")
        key = headers.get(b"x-api-key") or (token.strip() if scheme.lower() == b"bearer" else b"")
        if not key and scope["method"] == "GET" and _FOR_A_CELL.search(scope["path"]):
            key = dict(parse_qsl(scope["query_string"].decode("latin-1"))).get("key", "").encode()
        if (owner := _owner_of(key)) in self._owners:
            scope["sabr.owner"] = owner
            return None
        problem = "The API key is not known." if key else "An API key is needed."
        message = f"{problem} Send it as X-API-Key, or as Authorization: Bearer."
        return ServiceError.of(
            401, "unauthorized", message, "header", "x-api-key", **{"WWW-Authenticate": "Bearer"}
        )
