"""A typed client of the service, sync and async. It needs neither NumPy nor Numba to import.

Requests are the models in `schemas`, or dictionaries of the same fields.
"""

import asyncio
import random
import time
import uuid
from collections.abc import Awaitable, Callable, Generator, Mapping
from email.utils import parsedate_to_datetime
from typing import Any, Concatenate, Generic, ParamSpec, Self, TypeVar, overload
from urllib.parse import quote

import httpx
import pydantic_core
from pydantic import BaseModel, ValidationError

from schemas import calibration, cubes, jobs, prices, risk
from schemas.common import ErrorDetail, ErrorResponse

__all__ = [
    "AsyncClient",
    "Client",
    "JobFailedError",
    "RefusedError",
    "SabrError",
    "UnavailableError",
    "WaitTimeoutError",
]

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Schema = TypeVar("Schema", bound=BaseModel)
Fields = Mapping[str, Any]
# An exchange yields a request, and is sent the answer, or yields seconds to sleep.
Exchange = Generator[httpx.Request | float, Any, Result]

_RETRIED = (429, 502, 503, 504)
_LONGEST_PAUSE = 120.0
_JOBS = "/v1/calibration-jobs"


class SabrError(Exception):
    """The root of the client's errors. `details` are the service's own, if it answered."""

    def __init__(
        self, message: str, status: int | None = None, details: list[ErrorDetail] | None = None
    ) -> None:
        super().__init__(message)
        self.status, self.details = status, details or []


class RefusedError(SabrError):
    """The service refused the request, and would again."""


class UnavailableError(SabrError):
    """The service could not be reached, or stayed busy, through every retry."""


class JobFailedError(SabrError):
    """The job that was waited on failed, or was cancelled."""


class WaitTimeoutError(SabrError):
    """The job was still going when the wait ended. It goes on."""


class _Operation(Generic[Arguments, Result]):
    """An exchange, written once, as a plain method of one client and an async one of the other."""

    def __init__(self, exchange: Callable[Concatenate[Any, Arguments], Exchange[Result]]) -> None:
        self._exchange, self.__doc__ = exchange, exchange.__doc__

    @overload
    def __get__(self, client: "Client", _: type) -> Callable[Arguments, Result]: ...
    @overload
    def __get__(self, client: "AsyncClient", _: type) -> Callable[Arguments, Awaitable[Result]]: ...
    def __get__(self, client: Any, _: type) -> Any:
        if client is None:
            return self
        return lambda *args, **kwargs: client._drive(self._exchange(client, *args, **kwargs))


class _Operations:
    _http: httpx.Client | httpx.AsyncClient
    _retries: int

    def _ask(self, method: str, path: str, **options: Any) -> Exchange[httpx.Response]:
        """Every request is safe to repeat: pricing has no effects, and a posted job has a key."""
        request = self._http.build_request(method, path, **options)
        attempt = 0
        while True:
            answer: httpx.Response | httpx.TransportError = yield request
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

    def _get(
        self, schema: type[Schema], method: str, path: str, **options: Any
    ) -> Exchange[Schema]:
        answer = yield from self._ask(method, path, **options)
        try:
            return schema.model_validate_json(answer.content)
        except ValidationError as error:
            raise SabrError(f"{answer.url} did not answer as sabr-service does.") from error

    def _post(
        self, schema: type[Schema], path: str, request: BaseModel | Fields, **options: Any
    ) -> Exchange[Schema]:
        headers = {"content-type": "application/json"} | options.pop("headers", {})
        return self._get(schema, "POST", path, content=_to_json(request), headers=headers)

    @_Operation
    def price(self, request: prices.PriceRequest | Fields) -> Exchange[prices.PriceResponse]:
        return self._post(prices.PriceResponse, "/v1/price", request)

    @_Operation
    def price_batch(self, request: prices.BatchRequest | Fields) -> Exchange[prices.BatchResponse]:
        return self._post(prices.BatchResponse, "/v1/price/batch", request)

    @_Operation
    def density(self, request: prices.SmileRequest | Fields) -> Exchange[prices.DensityResponse]:
        return self._post(prices.DensityResponse, "/v1/density", request)

    @_Operation
    def implied_vol(
        self, request: prices.ImpliedVolRequest | Fields
    ) -> Exchange[prices.QuotesResponse]:
        return self._post(prices.QuotesResponse, "/v1/implied-vol", request)

    @_Operation
    def calibrate(
        self, request: calibration.CalibrationRequest | Fields
    ) -> Exchange[calibration.CalibrationResponse]:
        return self._post(calibration.CalibrationResponse, "/v1/calibrate", request)

    @_Operation
    def greeks(self, request: risk.GreeksRequest | Fields) -> Exchange[risk.GreeksResponse]:
        return self._post(risk.GreeksResponse, "/v1/greeks", request)

    @_Operation
    def cms(self, request: risk.CmsRequest | Fields) -> Exchange[risk.CmsResponse]:
        return self._post(risk.CmsResponse, "/v1/cms", request)

    @_Operation
    def arbitrage(
        self, request: risk.ArbitrageRequest | Fields
    ) -> Exchange[risk.ArbitrageResponse]:
        return self._post(risk.ArbitrageResponse, "/v1/arbitrage", request)

    @_Operation
    def compare(
        self, request: risk.ComparisonRequest | Fields
    ) -> Exchange[risk.ComparisonResponse]:
        return self._post(risk.ComparisonResponse, "/v1/compare", request)

    @_Operation
    def price_from_cube(
        self, request: cubes.CubePriceRequest | Fields
    ) -> Exchange[cubes.CubePriceResponse]:
        return self._post(cubes.CubePriceResponse, "/v1/cube/price", request)

    @_Operation
    def post_job(
        self, request: cubes.CubeRequest | Fields, *, idempotency_key: str | None = None
    ) -> Exchange[jobs.Job]:
        return self._post(jobs.Job, _JOBS, request, headers=_keyed(idempotency_key))

    @_Operation
    def post_csv_job(
        self, data: bytes, query: Fields, *, idempotency_key: str | None = None
    ) -> Exchange[jobs.Job]:
        """`query` holds the model and the units, such as {"type": "mixture", "vol_unit": "bp"}."""
        headers = {"content-type": "text/csv"} | _keyed(idempotency_key)
        return self._get(jobs.Job, "POST", _JOBS, content=data, params=query, headers=headers)

    @_Operation
    def get_job(self, job_id: str) -> Exchange[jobs.Job]:
        return self._get(jobs.Job, "GET", _job_path(job_id))

    @_Operation
    def cancel_job(self, job_id: str) -> Exchange[jobs.Job]:
        return self._get(jobs.Job, "DELETE", _job_path(job_id))

    @_Operation
    def list_jobs(
        self, *, status: jobs.Status | None = None, limit: int = 100, offset: int = 0
    ) -> Exchange[list[jobs.Job]]:
        query = {"limit": limit, "offset": offset, **({"status": status} if status else {})}
        return (yield from self._get(jobs.JobList, "GET", _JOBS, params=query)).jobs

    @_Operation
    def get_result_csv(self, job_id: str) -> Exchange[str]:
        return (
            yield from self._ask("GET", f"{_job_path(job_id)}/result", params={"format": "csv"})
        ).text

    @_Operation
    def wait_for_job(
        self,
        job_id: str,
        *,
        timeout: float | None = None,
        on_progress: Callable[[jobs.Job], object] | None = None,
    ) -> Exchange[cubes.CubeResult]:
        """The job's result, once it has succeeded."""
        started, pause = time.monotonic(), 0.05
        while True:
            job = yield from self._get(jobs.Job, "GET", _job_path(job_id))
            if on_progress:
                on_progress(job)
            if job.result:
                return job.result
            if job.status not in jobs.UNFINISHED:
                details = job.error.detail if job.error else []
                raise JobFailedError(
                    f"Job {job_id} ended as {job.status}. {describe(details)}".strip(),
                    None,
                    details,
                )
            if timeout is not None and time.monotonic() - started > timeout:
                raise WaitTimeoutError(f"Job {job_id} is still {job.status} after {timeout:g} s.")
            yield pause
            pause = min(1.3 * pause, 1.0)


class Client(_Operations):
    """`options` go to httpx, such as `verify` or `transport`."""

    _http: httpx.Client

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        api_key: str | None = None,
        retries: int = 5,
        **options: Any,
    ) -> None:
        self._http, self._retries = (
            httpx.Client(**_http_options(url, api_key, options)),
            max(retries, 0),
        )

    def _drive(self, exchange: Exchange[Result]) -> Result:
        answer: object = None
        while True:
            try:
                step = exchange.send(answer)
                if isinstance(step, httpx.Request):
                    answer = self._http.send(step)
                else:
                    time.sleep(step)
            except StopIteration as finished:
                return finished.value  # type: ignore[no-any-return]
            except httpx.TransportError as error:
                answer = error

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncClient(_Operations):
    """The same methods as `Client`, to be awaited."""

    _http: httpx.AsyncClient

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        api_key: str | None = None,
        retries: int = 5,
        **options: Any,
    ) -> None:
        self._http, self._retries = (
            httpx.AsyncClient(**_http_options(url, api_key, options)),
            max(retries, 0),
        )

    async def _drive(self, exchange: Exchange[Result]) -> Result:
        answer: object = None
        while True:
            try:
                step = exchange.send(answer)
                answer = await (
                    self._http.send(step)
                    if isinstance(step, httpx.Request)
                    else asyncio.sleep(step)
                )
            except StopIteration as finished:
                return finished.value  # type: ignore[no-any-return]
            except httpx.TransportError as error:
                answer = error

    async def aclose(self) -> None:
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()


def describe(details: list[ErrorDetail]) -> str:
    """The service's details as lines of text, each after the field that it concerns."""
    fields = (
        ".".join(map(str, detail.loc[1:])) * (detail.type != "invalid_csv") for detail in details
    )
    return "\n".join(
        f"{field}: {d.msg}" if field else d.msg for field, d in zip(fields, details, strict=True)
    )


def _http_options(url: str, api_key: str | None, options: Fields) -> dict[str, Any]:
    headers = {**options.get("headers", {}), **({"x-api-key": api_key} if api_key else {})}
    return {
        "base_url": url,
        "timeout": httpx.Timeout(180, connect=5),
        **options,
        "headers": headers,
    }


def _to_json(request: BaseModel | Fields) -> bytes:
    # NaN is sent as it is, to be refused by name. As null it would be skipped without a word.
    return pydantic_core.to_json(
        request, inf_nan_mode="constants", fallback=lambda array: array.tolist()
    )


def _keyed(key: str | None) -> dict[str, str]:
    return {"idempotency-key": key or str(uuid.uuid4())}


def _job_path(job_id: str) -> str:
    return f"{_JOBS}/{quote(job_id, safe='').replace('.', '%2E')}"


def _error_from(answer: httpx.Response | httpx.TransportError) -> SabrError:
    if isinstance(answer, httpx.TransportError):
        return UnavailableError(f"The service cannot be reached: {answer!r}")
    try:
        details = ErrorResponse.model_validate_json(answer.content).detail
    except ValidationError:
        details = []
    kind = UnavailableError if answer.status_code in _RETRIED else RefusedError
    return kind(describe(details) or f"HTTP {answer.status_code}", answer.status_code, details)


def _pause_after(answer: httpx.Response | httpx.TransportError, attempt: int) -> float:
    asked = answer.headers.get("retry-after", "") if isinstance(answer, httpx.Response) else ""
    try:
        return (
            float(asked)
            if asked.isdigit()
            else max(parsedate_to_datetime(asked).timestamp() - time.time(), 0.0)
        )
    except ValueError:
        return random.uniform(0.5, 1.0) * min(0.25 * 2.0**attempt, 10.0)
