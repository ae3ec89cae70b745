"""Calibration jobs."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

import orjson
from anyio import to_thread
from fastapi import APIRouter, Header, Query, Request, Response

from app.cubes.plan import plan_from_csv, plan_from_request
from app.cubes.write_csv import result_csv
from app.http.errors import Json, ServiceError
from app.http.scheduler import SECONDS_PER_BYTE, Scheduler
from app.http.wire import json_response, parse_json, read_body, to_json, validate
from app.jobs.access import StoreAccess
from schemas.common import ErrorResponse
from schemas.cubes import CsvQuery, CubeRequest, CubeResult
from schemas.jobs import Job, JobList, JobQuery

router = APIRouter(prefix="/v1/calibration-jobs", tags=["jobs"])

_CSV_TYPES = (
    "text/csv",
    "application/csv",
    "text/tab-separated-values",
    "application/vnd.ms-excel",
)
_CSV_EXAMPLE = "expiry,tenor,forward,-20bp,ATM,+50bp,+200bp\n1Y,4Y,-0.11%,56bp,57bp,71bp,114bp\n"
_POST_BODY = {
    "requestBody": {
        "required": True,
        "content": {
            "application/json": {"schema": {"$ref": "#/components/schemas/CubeRequest"}},
            "text/csv": {"schema": {"type": "string"}, "example": _CSV_EXAMPLE},
        },
    },
    "parameters": [
        {"name": name, "in": "query", "description": "Only with a CSV body.", "schema": schema}
        for name, schema in CsvQuery.model_json_schema()["properties"].items()
    ],
}


def _refusals(**descriptions: str) -> dict[int | str, dict[str, Any]]:
    return {
        int(code[1:]): {"model": ErrorResponse, "description": text}
        for code, text in descriptions.items()
    }


_NO_JOB = _refusals(_404="There is no such job.")


def _store(request: Request) -> StoreAccess:
    access: StoreAccess = request.app.state.store
    return access


def _owner(request: Request) -> str:
    return str(request.scope.get("sabr.owner", ""))


def _planner(request: Request, body: bytes) -> Callable[[], Json]:
    kind, query = (
        request.headers.get("content-type", "").split(";")[0].strip().lower(),
        request.query_params,
    )
    if repeated := [name for name in query if len(query.getlist(name)) > 1]:
        raise ServiceError.of(
            422, "invalid_input", "This is given twice. Keep one.", "query", repeated[0][:60]
        )
    if kind in _CSV_TYPES or (query and kind != "application/json"):
        return lambda: plan_from_csv(body, query)
    if query:
        message = "With JSON, the model goes in the body. For CSV, send Content-Type: text/csv."
        raise ServiceError.of(422, "invalid_input", message, "query")
    return lambda: plan_from_request(validate(CubeRequest, parse_json(body)))


@router.post(
    "",
    status_code=202,
    response_model=Job,
    openapi_extra=_POST_BODY,
    responses=_refusals(_409="The key was used for another request.", _429="The queue is full."),
)
async def post_job(
    request: Request,
    idempotency_key: Annotated[
        str | None,
        Header(
            pattern=r"^[ -~]{1,255}$", description="A retry with the same key gets the same job."
        ),
    ] = None,
) -> Response:
    """Queue the fit of a cube, given as JSON or as CSV. Once accepted, a job is never lost."""
    scheduler: Scheduler = request.app.state.scheduler
    with scheduler.room_for_body() as reserve:
        body = await read_body(request, reserve)
        plan = await scheduler.in_thread(SECONDS_PER_BYTE * len(body), _planner(request, body))
    job = await _store(request).use(
        lambda store: store.submit(plan, _owner(request), idempotency_key)
    )
    return json_response(job, 202, {"Location": f"{request.url.path}/{job['id']}"})


@router.get("", response_model=JobList)
async def list_jobs(request: Request, query: Annotated[JobQuery, Query()]) -> Response:
    """The newest first."""
    return json_response(
        {"jobs": await _store(request).use(lambda store: store.find(query, _owner(request)))}
    )


@router.get("/{job_id}", response_model=Job, responses=_NO_JOB)
async def get_job(request: Request, job_id: str) -> Response:
    """Its status and progress, and once it has succeeded its result."""
    return await _store(request).use(
        lambda store: json_response(store.get(job_id, _owner(request)))
    )


@router.delete("/{job_id}", response_model=Job, responses=_NO_JOB)
async def cancel_job(request: Request, job_id: str) -> Response:
    """Cancel a job. One that has finished stays as it is."""
    return json_response(
        await _store(request).use(lambda store: store.cancel(job_id, _owner(request)))
    )


@router.get(
    "/{job_id}/result",
    response_model=CubeResult,
    responses=_NO_JOB
    | _refusals(_409="The job has not succeeded.")
    | {200: {"content": {"text/csv": {}}}},
)
async def get_result(
    request: Request, job_id: str, format: Literal["json", "csv"] | None = None
) -> Response:
    """The result alone. CSV comes with `format=csv` or `Accept: text/csv`."""
    job = await _store(request).use(lambda store: store.get(job_id, _owner(request)))
    if "result" not in job:
        message = f"The job is {job['status']}, and has no result. Its own page has the details."
        raise ServiceError.of(409, "no_result", message, "path", "job_id")
    if format == "json" or not (format or "text/csv" in request.headers.get("accept", "")):
        return json_response(job["result"])
    text = await to_thread.run_sync(lambda: result_csv(orjson.loads(to_json(job["result"]))))
    saved_as = {"Content-Disposition": f'attachment; filename="cube-{job["id"]}.csv"'}
    return Response(text, media_type="text/csv", headers=saved_as)
