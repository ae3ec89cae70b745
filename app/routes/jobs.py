"""Calibration jobs."""

from typing import Annotated, Literal

import orjson
from anyio import to_thread
from fastapi import APIRouter, Query, Request, Response

from app.cubes.plan import plan_from_request, request_from_csv
from app.cubes.write_csv import result_csv
from app.http.errors import Json, ServiceError
from app.http.scheduler import SECONDS_PER_BYTE, Scheduler
from app.http.wire import json_response, parse_json, read_body, to_json, validate
from app.routes.common import (
    IdempotencyKey,
    csv_query,
    json_or_csv,
    owner_of,
    refusals,
    request_digest,
    store_of,
    stored_cube,
)
from pricing import Notice
from schemas.cubes import CsvQuery, CubeRequest, CubeResult
from schemas.jobs import Job, JobList, JobQuery

router = APIRouter(prefix="/v1/calibration-jobs", tags=["jobs"])

_CSV_EXAMPLE = "expiry,tenor,forward,-20bp,ATM,+50bp,+200bp\n1Y,4Y,-0.11%,56bp,57bp,71bp,114bp\n"
_NO_JOB = refusals(_404="There is no such job.")


@router.post(
    "",
    status_code=202,
    response_model=Job,
    openapi_extra=json_or_csv("CubeRequest", CsvQuery, _CSV_EXAMPLE),
    responses=refusals(
        _404="There is no such cube.",
        _409="The key was used for another request, or no more cubes can be stored.",
        _429="The queue is full.",
    ),
)
async def post_job(request: Request, idempotency_key: IdempotencyKey = None) -> Response:
    """Queue the fit of a cube, given as JSON or as CSV. Once accepted, a job is never lost."""
    scheduler: Scheduler = request.app.state.scheduler
    query, store, owner = csv_query(request), store_of(request), owner_of(request)

    def read() -> tuple[CubeRequest, list[Notice]]:
        if query is not None:
            return request_from_csv(body, query)
        return validate(CubeRequest, parse_json(body)), []

    with scheduler.room_for_body() as reserve:
        body = await read_body(request, reserve)
        seconds, earlier = SECONDS_PER_BYTE * len(body), None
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
    responses=_NO_JOB
    | refusals(_409="The job has not succeeded.")
    | {200: {"content": {"text/csv": {}}}},
)
async def get_result(
    request: Request, job_id: str, format: Literal["json", "csv"] | None = None
) -> Response:
    """The result alone. CSV comes with `format=csv` or `Accept: text/csv`."""
    job = await store_of(request).use(lambda store: store.get(job_id, owner_of(request)))
    if "result" not in job:
        message = f"The job is {job['status']}, and has no result. Its own page has the details."
        raise ServiceError.of(409, "no_result", message, "path", "job_id")
    if format == "json" or not (format or "text/csv" in request.headers.get("accept", "")):
        return json_response(job["result"])
    text = await to_thread.run_sync(lambda: result_csv(orjson.loads(to_json(job["result"]))))
    saved_as = {"Content-Disposition": f'attachment; filename="cube-{job["id"]}.csv"'}
    return Response(text, media_type="text/csv", headers=saved_as)
