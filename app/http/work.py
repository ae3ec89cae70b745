"""Routes that turn a JSON body into a computation."""

from collections.abc import Callable, Coroutine
from typing import Any, NamedTuple, get_type_hints

from fastapi.routing import APIRoute
from starlette.requests import Request
from starlette.responses import Response

from app.http.errors import Json
from app.http.scheduler import SECONDS_PER_BYTE, Scheduler
from app.http.wire import json_response, parse_json, read_body, validate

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
            scheduler: Scheduler = request.app.state.scheduler
            await request.app.state.readiness.wait()
            with scheduler.room_for_body() as reserve:
                body = await read_body(request, reserve)
                if len(body) <= _INLINE_BYTES:
                    work = plan(body)
                else:
                    work = await scheduler.in_thread(
                        SECONDS_PER_BYTE * len(body), lambda: plan(body)
                    )
                return await scheduler.run(work.seconds, lambda: json_response(work.run()))

        return handle
