"""A book's values and risk."""

from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response

from app.cubes.books import BookCubes, names_in, options_of, plan_book, request_from_csv, valuation
from app.http.errors import Json, ServiceError
from app.http.held import held
from app.http.scheduler import Scheduler
from app.http.wire import LARGE_ROOM, json_response, parse_json, read_body, validate
from app.routes.common import (
    IdempotencyKey,
    owner_of,
    refusals,
    request_digest,
    store_of,
)
from app.routes.uploads import file_query, files_in, reading_seconds, takes_files
from app.translate import core_cube, result_json
from pricing import Notice
from schemas.cubes import CubeResult
from schemas.portfolio import PortfolioJob, PortfolioQuery, PortfolioRequest, PortfolioResponse

router = APIRouter(prefix="/v1", tags=["portfolio"])

_CSV_EXAMPLE = "id,notional,expiry,tenor,strike,option_type\nA,1000000,18M,4Y,0.5%,payer\n"
_NO_JOB = refusals(_404="There is no such job.")
_ANSWERS = {202: {"model": PortfolioJob, "description": "The book is valued as a job."}} | refusals(
    _404="There is no such cube.", _409="The key was used before.", _429="The queue is full."
)


@router.post(
    "/portfolio",
    response_model=PortfolioResponse,
    openapi_extra=takes_files("PortfolioRequest", PortfolioQuery, _CSV_EXAMPLE),
    responses=_ANSWERS,
)
async def portfolio(request: Request, idempotency_key: IdempotencyKey = None) -> Response:
    """Value a book, given as JSON or a file. One past the work limit becomes a job, with a 202."""
    scheduler: Scheduler = request.app.state.scheduler
    await request.app.state.readiness.wait()
    query = file_query(request, PortfolioQuery)

    def read() -> PortfolioRequest:
        if query is not None:
            return request_from_csv(files_in(request, body), query)
        return validate(PortfolioRequest, parse_json(body, LARGE_ROOM))

    with scheduler.room_for_body() as reserve:
        body = await read_body(request, reserve, LARGE_ROOM)
        reading = reading_seconds(body)
        asked = await scheduler.in_thread(reading, read)
        cubes, answer, doubts = await _cubes_of(request, asked, reading)
        options = options_of(asked)
        trades: list[Any] = asked.trades  # as they came: the library checks each
        checked = await scheduler.in_thread(0.01, lambda: valuation(cubes, options))
        seconds = await scheduler.in_thread(reading, lambda: checked.estimated_seconds(trades))

        def value() -> Response:
            result = checked.of(trades)
            result.warnings += doubts
            return json_response(answer | result_json(result))

        def plan() -> Json:
            known_by = {"request_digest": request_digest(request, body)}
            return plan_book(cubes, options, trades, answer) | known_by

        if seconds <= scheduler.limit and not asked.as_job:
            return await scheduler.in_thread(seconds, value)
        planned = await scheduler.in_thread(reading, plan)
    job = await store_of(request).use(
        lambda s: s.submit(planned, owner_of(request), idempotency_key)
    )
    return json_response(job, 202, {"Location": f"{request.url.path}-jobs/{job['id']}"})


async def _cubes_of(
    request: Request, asked: PortfolioRequest, seconds: float
) -> tuple[BookCubes, Json, list[Notice]]:
    """The cubes, the versions that their names came to, and any warnings of those."""
    scheduler: Scheduler = request.app.state.scheduler
    given: dict[str | None, CubeResult | str] = {None: asked.cube} if asked.cube else {}
    given.update(asked.cubes.items())
    named = await scheduler.in_thread(seconds, lambda: names_in(asked))
    references = [*(cube for cube in given.values() if isinstance(cube, str)), *named]
    stored = await request.app.state.shelf.gather(owner_of(request), references)
    for name in named:  # One that is missing spoils only the trades that name it.
        if not (isinstance(found := stored[name], ServiceError) and found.status == 404):
            given[name] = name
    cubes: BookCubes = {}
    versions = {}
    doubts: dict[Notice, None] = {}
    for key, cube in given.items():
        if isinstance(cube, str):
            loaded, warnings = held(stored, cube)
            cubes[key], versions[key] = loaded.cube, loaded.reference
            doubts |= dict.fromkeys(warnings)
        else:
            cubes[key] = await scheduler.in_thread(seconds, partial(core_cube, cube))
    answer: Json = {"cube": versions.pop(None)} if None in versions else {}
    return cubes, answer | ({"cubes": versions} if versions else {}), list(doubts)


@router.get("/portfolio-jobs/{job_id}", response_model=PortfolioJob, responses=_NO_JOB)
async def get_portfolio_job(request: Request, job_id: str) -> Response:
    """Its status and progress, and once it has succeeded its result."""
    return await store_of(request).use(
        lambda store: json_response(store.get(job_id, owner_of(request), kind="portfolio"))
    )


@router.delete("/portfolio-jobs/{job_id}", response_model=PortfolioJob, responses=_NO_JOB)
async def cancel_portfolio_job(request: Request, job_id: str) -> Response:
    """Cancel it. One that has finished stays as it is."""
    job = await store_of(request).use(lambda s: s.cancel(job_id, owner_of(request), "portfolio"))
    return json_response(job)
