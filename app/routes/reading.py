"""Reading a file, and no more."""

from fastapi import APIRouter, Request, Response

from app.cubes.files import reading
from app.http.scheduler import Scheduler
from app.http.wire import json_response, read_body, validate
from app.routes.uploads import files_in, query_of, reading_seconds, takes_files
from schemas import examples
from schemas.files import Reading, ReadQuery

router = APIRouter(prefix="/v1", tags=["files"])


@router.post(
    "/read", response_model=Reading, openapi_extra=takes_files(None, ReadQuery, examples.CUBE_CSV)
)
async def read_file(request: Request) -> Response:
    """How a file of quotes, caps, curves or trades is read, and what it holds, with no fit."""
    scheduler: Scheduler = request.app.state.scheduler
    query = validate(ReadQuery, query_of(request), ("query",))
    await request.app.state.readiness.wait()
    with scheduler.room_for_body() as reserve:
        body = await read_body(request, reserve)
        return await scheduler.in_thread(
            reading_seconds(body), lambda: json_response(reading(files_in(request, body), query))
        )
