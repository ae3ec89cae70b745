"""Where a computation runs: on the event loop if it is small, else in a thread."""

from collections.abc import Callable, Coroutine
from typing import Any, NamedTuple, get_type_hints

from anyio import to_thread
from fastapi.routing import APIRoute
from starlette.requests import Request
from starlette.responses import Response

from app.errors import Json
from app.wire import json_response, parse_json, read_body, validate

# A hand-over to a thread costs about 0.1 ms, which is more than most smiles take.
_INLINE_SECONDS = 1e-3
_INLINE_BYTES = 32_768


class Work(NamedTuple):
    """A checked request that is ready to run, with an estimate of its cost."""

    seconds: float
    run: Callable[[], Json]


class WorkRoute(APIRoute):
    """A route whose endpoint turns its `request` argument, a JSON body, into `Work`.

    FastAPI documents it from the signature as usual. The handler is our own, since FastAPI's would
    parse a large body on the event loop and check the response's arrays number by number.
    """

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        endpoint = self.endpoint
        schema = get_type_hints(endpoint)["request"]

        def plan(body: bytes) -> Work:
            work: Work = endpoint(validate(schema, parse_json(body)))
            return work

        async def handle(request: Request) -> Response:
            body = await read_body(request)
            work = (
                plan(body) if len(body) <= _INLINE_BYTES else await to_thread.run_sync(plan, body)
            )
            if work.seconds <= _INLINE_SECONDS:
                return json_response(work.run())
            return await to_thread.run_sync(lambda: json_response(work.run()))

        return handle
