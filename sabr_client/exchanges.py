"""What is said to the service and when, written once for both clients.

An exchange is a generator that does no I/O. It yields a request and is sent the answer, or yields
seconds to sleep, and it returns the result. Each client runs it in its own way.
"""

import random
import time
import uuid
from collections.abc import Callable, Generator, Mapping
from email.utils import parsedate_to_datetime
from typing import Any, TypeVar
from urllib.parse import quote

import httpx
from pydantic import BaseModel, ValidationError

from sabr_client.bodies import Files, file_body, flat, to_json
from sabr_client.errors import (
    JobFailedError,
    RefusedError,
    SabrError,
    UnavailableError,
    WaitTimeoutError,
    describe,
)
from sabr_client.schemas.common import ErrorResponse
from sabr_client.schemas.cubes import CubeResult
from sabr_client.schemas.files import Reading
from sabr_client.schemas.jobs import UNFINISHED, Job, JobList, Status
from sabr_client.schemas.portfolio import PortfolioJob, PortfolioResponse
from sabr_client.schemas.stored import CubeList, CubeTable, CubeVersion, StoredCube

Result = TypeVar("Result")
Schema = TypeVar("Schema", bound=BaseModel)
AnyJob = TypeVar("AnyJob", Job, PortfolioJob)
Fields = Mapping[str, Any]
Answer = httpx.Response | httpx.TransportError
Exchange = Generator[httpx.Request | float, Any, Result]

_RETRIED = (429, 502, 503, 504)
_LONGEST_PAUSE = 120.0
_LONGEST_OUTAGE = 600.0  # for a wait that has no timeout
_JOBS, _CUBES = "/v1/calibration-jobs", "/v1/cubes"


def http_options(url: str, api_key: str | None, options: Fields) -> dict[str, Any]:
    """The arguments of an httpx client: the caller's `options`, over our defaults."""
    headers = {**options.get("headers", {}), **({"x-api-key": api_key} if api_key else {})}
    return {
        "base_url": url,
        "timeout": httpx.Timeout(180, connect=5),
        **options,
        "headers": headers,
    }


class Exchanges:
    """The exchanges of one client. `http` only builds their requests."""

    def __init__(self, http: httpx.Client | httpx.AsyncClient, retries: int) -> None:
        self._http, self._retries = http, max(retries, 0)

    def post(
        self,
        path: str,
        request: BaseModel | Fields,
        schema: type[Schema],
        headers: Mapping[str, str] | None = None,
    ) -> Exchange[Schema]:
        """Post `request` as JSON, and read the answer as `schema`. Most routes need no more."""
        headers = {"content-type": "application/json", **(headers or {})}
        return self._read(schema, "POST", path, content=to_json(request), headers=headers)

    def post_smile(
        self, path: str, request: BaseModel | Fields, schema: type[Schema], at_point: type[Schema]
    ) -> Exchange[Schema]:
        """For a route that takes a model, or else a point of a stored cube."""
        return self.post(path, request, at_point if "cube" in dict(request) else schema)

    def put_cube(
        self, name: str, result: BaseModel | Fields, key: str | None
    ) -> Exchange[CubeVersion]:
        """Store a cube, under one idempotency key for all attempts."""
        headers = {"content-type": "application/json"} | _keyed(key)
        return self._read(
            CubeVersion, "PUT", _cube_path(name), content=to_json(result), headers=headers
        )

    def get_cube(self, name: str) -> Exchange[StoredCube]:
        """Read a stored cube."""
        return self._read(StoredCube, "GET", _cube_path(name))

    def list_cubes(self) -> Exchange[list[CubeVersion]]:
        """List the stored versions."""
        return (yield from self._read(CubeList, "GET", _CUBES)).cubes

    def delete_cube(self, name: str) -> Exchange[list[CubeVersion]]:
        """Delete a stored cube."""
        return (yield from self._read(CubeList, "DELETE", _cube_path(name))).cubes

    def portfolio(
        self, request: BaseModel | Fields, timeout: float | None
    ) -> Exchange[PortfolioResponse]:
        """Value a book that is given as JSON."""
        headers = {"content-type": "application/json"} | _keyed(None)
        return self._value(timeout, content=to_json(request), headers=headers)

    def portfolio_csv(
        self, data: Files, query: Fields, timeout: float | None
    ) -> Exchange[PortfolioResponse]:
        """Value a book that is given as CSV."""
        return self._value(timeout, params=flat(query), **file_body(data, _keyed(None)))

    def _value(self, timeout: float | None, **options: Any) -> Exchange[PortfolioResponse]:
        answer = yield from self._ask("POST", "/v1/portfolio", **options)
        if answer.status_code != 202:
            return _parsed(PortfolioResponse, answer)
        path = f"/v1/portfolio-jobs/{_parsed(PortfolioJob, answer).id}"
        job = yield from self._wait(PortfolioJob, path, timeout, None)
        assert job.result is not None
        return job.result

    def post_job(self, request: BaseModel | Fields, key: str | None) -> Exchange[Job]:
        """Post a cube as JSON, under one idempotency key for all attempts."""
        return self.post(_JOBS, request, Job, _keyed(key))

    def post_csv_job(self, data: Files, query: Fields, key: str | None) -> Exchange[Job]:
        """Post a cube as CSV, under one idempotency key for all attempts."""
        return self._read(Job, "POST", _JOBS, params=flat(query), **file_body(data, _keyed(key)))

    def read_file(self, data: Files, query: Fields) -> Exchange[Reading]:
        """Have a file read."""
        return self._read(Reading, "POST", "/v1/read", params=flat(query), **file_body(data, {}))

    def get_cube_table(self, name: str) -> Exchange[CubeTable]:
        """Read a stored cube's table."""
        return self._read(CubeTable, "GET", f"{_cube_path(name)}/table")

    def get_cube_xlsx(self, name: str) -> Exchange[bytes]:
        """Read a stored cube as a workbook."""
        return (yield from self._ask("GET", _cube_path(name), params={"format": "xlsx"})).content

    def get_result_xlsx(self, job_id: str) -> Exchange[bytes]:
        """Read a job's result as a workbook."""
        path = f"{_job_path(job_id)}/result"
        return (yield from self._ask("GET", path, params={"format": "xlsx"})).content

    def get_job(self, job_id: str) -> Exchange[Job]:
        """Read a job."""
        return self._read(Job, "GET", _job_path(job_id))

    def cancel_job(self, job_id: str) -> Exchange[Job]:
        """Cancel a job."""
        return self._read(Job, "DELETE", _job_path(job_id))

    def list_jobs(self, status: Status | None, limit: int, offset: int) -> Exchange[list[Job]]:
        """Read a page of jobs."""
        query = {"limit": limit, "offset": offset, **({"status": status} if status else {})}
        page = yield from self._read(JobList, "GET", _JOBS, params=query)
        return page.jobs

    def get_result_csv(self, job_id: str) -> Exchange[str]:
        """Read a job's result as CSV."""
        path = f"{_job_path(job_id)}/result"
        answer = yield from self._ask("GET", path, params={"format": "csv"})
        return answer.text

    def wait_for_job(
        self, job_id: str, timeout: float | None, on_progress: Callable[[Job], object] | None
    ) -> Exchange[CubeResult]:
        """The result of a calibration job."""
        job = yield from self._wait(Job, _job_path(job_id), timeout, on_progress)
        assert job.result is not None
        return job.result

    def _wait(
        self, schema: type[AnyJob], path: str, timeout: float | None,
        on_progress: Callable[[AnyJob], object] | None,
    ) -> Exchange[AnyJob]:  # fmt: skip
        """Read a job, ever less often, until it ends or `timeout` seconds have passed."""
        started, pause = time.monotonic(), 0.05
        heard = started
        while True:
            try:
                job = yield from self._read(schema, "GET", path)
            except UnavailableError:  # A job outlives a restart of the service.
                limit = heard + _LONGEST_OUTAGE if timeout is None else started + timeout
                if time.monotonic() >= limit:
                    raise
                yield 1.0
                continue
            heard = time.monotonic()
            if on_progress:
                on_progress(job)
            if job.result:
                return job
            if job.status not in UNFINISHED:
                details = job.error.detail if job.error else []
                message = f"Job {job.id} ended as {job.status}. {describe(details)}"
                raise JobFailedError(message.strip(), None, details)
            if timeout is not None and time.monotonic() - started > timeout:
                raise WaitTimeoutError(f"Job {job.id} is still {job.status} after {timeout:g} s.")
            yield pause
            pause = min(1.3 * pause, 1.0)

    def _read(
        self, schema: type[Schema], method: str, path: str, **options: Any
    ) -> Exchange[Schema]:
        return _parsed(schema, (yield from self._ask(method, path, **options)))

    def _ask(self, method: str, path: str, **options: Any) -> Exchange[httpx.Response]:
        """Every request is safe to repeat: pricing has no effects, and jobs and cubes have keys."""
        request = self._http.build_request(method, path, **options)
        attempt = 0
        while True:
            answer: Answer = yield request
            if isinstance(answer, httpx.Response) and answer.is_success:
                return answer
            error, pause = _error_from(answer), _pause_after(answer, attempt)
            if (
                not isinstance(error, UnavailableError)
                or attempt == self._retries
                or pause > _LONGEST_PAUSE
            ):
                raise error
            yield pause
            attempt += 1


def _parsed(schema: type[Schema], answer: httpx.Response) -> Schema:
    try:
        return schema.model_validate_json(answer.content)
    except ValidationError as error:
        raise SabrError(f"{answer.url} did not answer as sabr-service does.") from error


def _cube_path(name: str) -> str:
    return f"{_CUBES}/{quote(name, safe='@').replace('.', '%2E')}"


def _keyed(key: str | None) -> dict[str, str]:
    return {"idempotency-key": key or str(uuid.uuid4())}


def _job_path(job_id: str) -> str:
    return f"{_JOBS}/{quote(job_id, safe='').replace('.', '%2E')}"


def _error_from(answer: Answer) -> SabrError:
    if isinstance(answer, httpx.TransportError):
        return UnavailableError(f"The service cannot be reached: {answer!r}")
    try:
        details = ErrorResponse.model_validate_json(answer.content).detail
    except ValidationError:
        details = []
    kind = UnavailableError if answer.status_code in _RETRIED else RefusedError
    return kind(describe(details) or f"HTTP {answer.status_code}", answer.status_code, details)


def _pause_after(answer: Answer, attempt: int) -> float:
    asked = answer.headers.get("retry-after", "") if isinstance(answer, httpx.Response) else ""
    try:
        return (
            float(asked)
            if asked.isdigit()
            else max(parsedate_to_datetime(asked).timestamp() - time.time(), 0.0)
        )
    except ValueError:
        return random.uniform(0.5, 1.0) * min(0.25 * 2.0**attempt, 10.0)
