"""Routes that turn a JSON body into a computation."""

import re
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any, NamedTuple, get_args, get_type_hints

from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.requests import Request
from starlette.responses import Response

from app.http.errors import Json, ServiceError
from app.http.scheduler import SECONDS_PER_BYTE, Scheduler
from app.http.wire import LARGE_ROOM, json_response, parse_json, read_body, validate
from schemas.common import CUBE_REFERENCE

MAX_CUBES_IN_A_BATCH = 32
_INLINE_BYTES = 32_768


class Work(NamedTuple):
    """A checked request that is ready to run, with an estimate of its cost."""

    seconds: float
    run: Callable[[], Json]


class WorkRoute(APIRoute):
    """A route whose endpoint turns its `request` argument, a JSON body, into `Work`.

    FastAPI documents it from the signature as usual. The handler is our own, since FastAPI's would
    parse a large body on the event loop and check the response's arrays number by number. An
    endpoint with a `cubes` argument gets the stored cubes that the request names.
    """

    room = 1  # times the usual limits on a body

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        endpoint, hints = self.endpoint, get_type_hints(self.endpoint)
        schemas, takes_cubes = get_args(hints["request"]) or (hints["request"],), "cubes" in hints

        def check(body: bytes) -> BaseModel:
            data = parse_json(body, self.room)
            checked: BaseModel = validate(schema_for(data, *schemas), data)
            return checked

        async def handle(request: Request) -> Response:
            state = request.app.state
            scheduler: Scheduler = state.scheduler
            await state.readiness.wait()
            with scheduler.room_for_body() as reserve:
                body = await read_body(request, reserve, self.room)
                is_small, seconds = len(body) <= _INLINE_BYTES, SECONDS_PER_BYTE * len(body)
                checked = (
                    check(body)
                    if is_small
                    else await scheduler.in_thread(seconds, lambda: check(body))
                )
                plan = partial(endpoint, checked)
                if takes_cubes:
                    names, owner = _cube_names(checked), request.scope.get("sabr.owner", "")
                    plan = partial(plan, await state.shelf.gather(owner, names) if names else {})
                work: Work = plan() if is_small else await scheduler.in_thread(seconds, plan)
                return await scheduler.run(work.seconds, lambda: json_response(work.run()))

        return handle


class RoomyWorkRoute(WorkRoute):
    room = LARGE_ROOM


def schema_for(data: object, usual: type[Any], at_point: type[Any] | None = None) -> type[Any]:
    """Chosen before validation, so that an error speaks of only the kind that was meant."""
    return at_point if at_point and isinstance(data, dict) and "cube" in data else usual


def _cube_names(request: BaseModel) -> set[str]:
    fields = vars(request)
    if "requests" not in fields:
        return {fields["cube"]} if isinstance(fields.get("cube"), str) else set()
    given = (item.get("cube") for item in fields["requests"] if isinstance(item, dict))
    names = {name for name in given if isinstance(name, str) and re.fullmatch(CUBE_REFERENCE, name)}
    if len(names) > MAX_CUBES_IN_A_BATCH:
        message = f"A batch may name {MAX_CUBES_IN_A_BATCH} cubes. Split it."
        raise ServiceError.of(422, "work_limit", message, "body", "requests")
    return names
