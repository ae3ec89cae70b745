"""Calibration jobs."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from app.cubes.plan import plan_from_request, request_from_csv
from app.http.errors import Json, ServiceError
from app.http.scheduler import Scheduler
from app.http.wire import LARGE_ROOM, json_response, parse_json, read_body, validate
from app.routes.common import (
    IdempotencyKey,
    owner_of,
    refusals,
    request_digest,
    store_of,
    stored_cube,
)
from app.routes.uploads import (
    AS_FILES,
    XLSX,
    cube_file,
    file_query,
    files_in,
    reading_seconds,
    takes_files,
)
from pricing import Notice
from schemas import examples
from schemas.cubes import CsvQuery, CubeRequest, CubeResult
from schemas.jobs import Job, JobList, JobQuery

router = APIRouter(prefix="/v1/calibration-jobs", tags=["jobs"])

_NO_JOB = refusals(_404="There is no such job.")


@router.post(
    "",
    status_code=202,
    response_model=Job,
    openapi_extra=takes_files("CubeRequest", CsvQuery, examples.CUBE_CSV),
    responses=refusals(
        _404="There is no such cube.",
        _409="The key was used for another request, or no more cubes can be stored.",
        _429="The queue is full.",
    ),
)
async def post_job(request: Request, idempotency_key: IdempotencyKey = None) -> Response:
    """Queue the fit of a cube, given as JSON or as files. Once accepted, a job is never lost."""
    scheduler: Scheduler = request.app.state.scheduler
    query, store, owner = file_query(request, CsvQuery), store_of(request), owner_of(request)

    def read() -> tuple[CubeRequest, list[Notice]]:
        if query is not None:
            return request_from_csv(files_in(request, body), query)
        return validate(CubeRequest, parse_json(body, LARGE_ROOM)), []

    with scheduler.room_for_body() as reserve:
        body = await read_body(request, reserve, LARGE_ROOM if query is None else 1)
        seconds, earlier = reading_seconds(body), None
        asked, warnings = await scheduler.in_thread(seconds, read)
        if isinstance(asked.initial, str):
            digest = request_digest(request, body)
            # A retry gets its job even if the cube that seeded it has been deleted since.
            if idempotency_key and (
                job := await store.use(lambda s: s.retried(owner, idempotency_key, digest))
            ):
                return _accepted(request, job)
            earlier = (await stored_cube(request, asked.initial)).loaded.cube
        plan = await scheduler.in_thread(
            seconds, lambda: plan_from_request(asked, warnings, earlier)
        )
        if earlier:
            plan["request_digest"] = digest
    return _accepted(request, await store.use(lambda s: s.submit(plan, owner, idempotency_key)))


def _accepted(request: Request, job: Json) -> Response:
    return json_response(job, 202, {"Location": f"{request.url.path}/{job['id']}"})


@router.get("", response_model=JobList)
async def list_jobs(request: Request, query: Annotated[JobQuery, Query()]) -> Response:
    """The newest first."""
    return json_response(
        {"jobs": await store_of(request).use(lambda store: store.find(query, owner_of(request)))}
    )


@router.get("/{job_id}", response_model=Job, responses=_NO_JOB)
async def get_job(request: Request, job_id: str) -> Response:
    """Its status and progress, and once it has succeeded its result."""
    job = await store_of(request).use(lambda store: store.get(job_id, owner_of(request)))
    if "cube" in job:  # Whoever learns of a new version may ask for it next.
        await request.app.state.shelf.refresh(owner_of(request), job["cube"])
    return json_response(job)


@router.delete("/{job_id}", response_model=Job, responses=_NO_JOB)
async def cancel_job(request: Request, job_id: str) -> Response:
    """Cancel a job. One that has finished stays as it is."""
    return json_response(
        await store_of(request).use(lambda store: store.cancel(job_id, owner_of(request)))
    )


@router.get(
    "/{job_id}/result",
    response_model=CubeResult,
    responses=_NO_JOB | refusals(_409="The job has not succeeded.") | AS_FILES,
)
async def get_result(
    request: Request, job_id: str, format: Literal["json", "csv", "xlsx"] | None = None
) -> Response:
    """The result alone. CSV or a workbook comes with `format`, or with `Accept`."""
    job = await store_of(request).use(lambda store: store.get(job_id, owner_of(request)))
    if "result" not in job:
        message = f"The job is {job['status']}, and has no result. Its own page has the details."
        raise ServiceError.of(409, "no_result", message, "path", "job_id")
    accepted = request.headers.get("accept", "")
    format = format or ("csv" if "text/csv" in accepted else "xlsx" if XLSX in accepted else "json")
    if format == "json":
        return json_response(job["result"])
    return await cube_file(request, job["result"], format, f"cube-{job['id']}")
