"""The blocking client. `AsyncClient` repeats its methods, and a test holds the two together."""

import time
from collections.abc import Callable
from typing import Any, Self

import httpx

from sabr_client.bodies import Files
from sabr_client.exchanges import Answer, Exchange, Exchanges, Fields, Result, http_options
from sabr_client.schemas import calibration, caps, cubes, files, jobs, points, prices, risk, stored
from sabr_client.schemas.portfolio import PortfolioRequest, PortfolioResponse


class Client:
    """A client of sabr-service, with a method for each route. Use it in `with`, or `close` it.

    A request is a model from `sabr_client.schemas`, or a dictionary of the same fields in which
    NumPy arrays may stand for lists, NaN for a missing quote, and the library's models, fits,
    curves and cubes for their JSON. Rates and vols are decimals (0.005 is 50 bp) and times are
    years; only a field that ends in `_bp` is in basis points.

    Every method raises `RefusedError` for a request that the service will not take, and
    `UnavailableError` once the retries are spent.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        api_key: str | None = None,
        retries: int = 5,
        **options: Any,
    ) -> None:
        """Nothing is sent until a method is called.

        A lost connection, 429, 502, 503 or 504 is tried again up to `retries` times, honouring a
        `Retry-After` of up to 120 seconds. `options` go to httpx, such as `verify`, `transport` or
        `timeout`, which is in seconds: by default 180, and 5 to connect.
        """
        self._http = httpx.Client(**http_options(url, api_key, options))
        self._exchanges = Exchanges(self._http, retries)

    def price(
        self, request: prices.PriceRequest | points.PriceAtPoint | Fields
    ) -> prices.PriceResponse:
        """Time values, prices and vols of one smile.

        The forward, strikes and vols are decimals, and the expiry is in years. A price is a
        decimal rate times the annuity.
        """
        return self._run(
            self._exchanges.post_smile(
                "/v1/price", request, prices.PriceResponse, points.PointPrices
            )
        )

    def price_batch(self, request: prices.BatchRequest | Fields) -> prices.BatchResponse:
        """Many smiles at once, each as for `price`: rates and vols in decimals, expiries in years.

        A bad item raises nothing: its place in `results` holds a `FailedItem`.
        """
        return self._run(
            self._exchanges.post("/v1/price/batch", request, points.MixedBatchResponse)
        )

    def density(
        self, request: prices.SmileRequest | points.SmileAtPoint | Fields
    ) -> prices.DensityResponse:
        """The density, CDF and point masses of the rate at expiry.

        Rates are decimals and the expiry is in years. A density is per unit of decimal rate.
        """
        return self._run(
            self._exchanges.post_smile(
                "/v1/density", request, prices.DensityResponse, points.PointDensity
            )
        )

    def implied_vol(self, request: prices.ImpliedVolRequest | Fields) -> prices.QuotesResponse:
        """Convert prices, normal vols or Black vols to the others.

        Rates and vols are decimals, and the expiry is in years. Prices include the annuity.
        """
        return self._run(self._exchanges.post("/v1/implied-vol", request, prices.QuotesResponse))

    def looking_back(self, request: caps.LookingBackRequest | Fields) -> caps.LookingBackResponse:
        """The model and the expiry for a rate compounded from `start` to `end`, in years."""
        return self._run(
            self._exchanges.post("/v1/looking-back", request, caps.LookingBackResponse)
        )

    def calibrate(
        self, request: calibration.CalibrationRequest | Fields
    ) -> calibration.CalibrationResponse:
        """Fit a model to one smile. The answer's `model` can be given to `price` as it is.

        Rates and vols are decimals, and the expiry is in years. The fit's errors are in basis
        points of normal vol.
        """
        return self._run(
            self._exchanges.post("/v1/calibrate", request, calibration.CalibrationResponse)
        )

    def greeks(
        self, request: risk.GreeksRequest | points.GreeksAtPoint | Fields
    ) -> risk.GreeksResponse:
        """Derivatives of the price, annuity included.

        Rates and vols are decimals, and each derivative is for a unit move: multiply a first
        derivative by 1e-4 for 1 bp. The expiry is in years, and theta is for a year.
        """
        return self._run(
            self._exchanges.post_smile(
                "/v1/greeks", request, risk.GreeksResponse, points.PointGreeks
            )
        )

    def cms(self, request: risk.CmsRequest | points.CmsAtPoint | Fields) -> risk.CmsResponse:
        """A smile's CMS vol and, given `swap`, the CMS rate, caplets and floorlets.

        Rates, vols and the convexity adjustment are decimals, and times are years.
        """
        return self._run(
            self._exchanges.post_smile("/v1/cms", request, risk.CmsResponse, points.PointCms)
        )

    def arbitrage(
        self, request: risk.ArbitrageRequest | points.ArbitrageAtPoint | Fields
    ) -> risk.ArbitrageResponse:
        """Check a model's smile, or a set of quotes, for arbitrage.

        Rates and vols are decimals, and the expiry is in years.
        """
        return self._run(self._exchanges.post("/v1/arbitrage", request, risk.ArbitrageResponse))

    def compare(self, request: risk.ComparisonRequest | Fields) -> risk.ComparisonResponse:
        """Fit several models to one smile, and report each one's error, arbitrage and stability.

        Rates and vols are decimals, the expiry is in years, and `rms_bp` is in basis points. A
        model that cannot be fitted raises nothing: its place holds a `FailedAppraisal`.
        """
        return self._run(self._exchanges.post("/v1/compare", request, risk.ComparisonResponse))

    def price_from_cube(self, request: cubes.CubePriceRequest | Fields) -> cubes.CubePriceResponse:
        """Price swaptions from a fitted cube, on its nodes or between them.

        Rates and vols are decimals. Expiries and tenors are years, or labels such as "18M".
        """
        return self._run(self._exchanges.post("/v1/cube/price", request, cubes.CubePriceResponse))

    def put_cube(
        self, name: str, result: cubes.CubeResult | Fields, *, idempotency_key: str | None = None
    ) -> stored.CubeVersion:
        """Store a job's result as the next version of `name`. A job's `save_as` does the same."""
        return self._run(self._exchanges.put_cube(name, result, idempotency_key))

    def get_cube(self, name: str) -> stored.StoredCube:
        """A stored cube: the newest version of `name`, or `name@3`."""
        return self._run(self._exchanges.get_cube(name))

    def list_cubes(self) -> list[stored.CubeVersion]:
        """Every stored version of this API key, by name and the newest first."""
        return self._run(self._exchanges.list_cubes())

    def delete_cube(self, name: str) -> list[stored.CubeVersion]:
        """Delete `name@3`, or under a bare name every version, and list what was deleted."""
        return self._run(self._exchanges.delete_cube(name))

    def portfolio(
        self, request: PortfolioRequest | Fields, *, timeout: float | None = None
    ) -> PortfolioResponse:
        """Value a book. Rates are decimals, and risk is for a rise of one basis point.

        If the service makes a job of it, this waits for that, for up to `timeout` seconds.
        """
        return self._run(self._exchanges.portfolio(request, timeout))

    def portfolio_csv(
        self, data: Files, query: Fields, *, timeout: float | None = None
    ) -> PortfolioResponse:
        """As `portfolio`, from the bytes of a CSV or xlsx file. Rates with no unit are decimals.

        `query` holds the rest of the request, such as {"cube": "eur", "risk": True}.
        """
        return self._run(self._exchanges.portfolio_csv(data, query, timeout))

    def post_job(
        self, request: cubes.CubeRequest | Fields, *, idempotency_key: str | None = None
    ) -> jobs.Job:
        """Queue the fit of a cube. `wait_for_job` gives the result.

        Rates and vols are decimals. Expiries and tenors are years, or labels such as "18M". Posts
        with one `idempotency_key` make one job; by default each call has a key of its own.
        """
        return self._run(self._exchanges.post_job(request, idempotency_key))

    def post_csv_job(
        self, data: Files, query: Fields, *, idempotency_key: str | None = None
    ) -> jobs.Job:
        """Queue the fit of a cube from the bytes of a CSV or xlsx file, or of several by name.

        `query` holds the model and the units, such as {"type": "mixture", "vol_unit": "bp"}; its
        fields are those of `CsvQuery`. A rate or vol with no unit there or in the file is a
        decimal, except that offset headings which reach 20 are basis points.
        """
        return self._run(self._exchanges.post_csv_job(data, query, idempotency_key))

    def get_job(self, job_id: str) -> jobs.Job:
        """A job's status, its progress from 0 to 1, and once it has succeeded its result."""
        return self._run(self._exchanges.get_job(job_id))

    def cancel_job(self, job_id: str) -> jobs.Job:
        """Cancel a job, and return it. One that has finished stays as it is."""
        return self._run(self._exchanges.cancel_job(job_id))

    def list_jobs(
        self, *, status: jobs.Status | None = None, limit: int = 100, offset: int = 0
    ) -> list[jobs.Job]:
        """Up to `limit` jobs after the first `offset`, the newest first, without their results."""
        return self._run(self._exchanges.list_jobs(status, limit, offset))

    def get_result_csv(self, job_id: str) -> str:
        """The result of a job that has succeeded, as CSV text with a row for each smile.

        Rates and vols are decimals, and a column that ends in `_bp` is in basis points.
        """
        return self._run(self._exchanges.get_result_csv(job_id))

    def read_file(self, data: Files, query: Fields | None = None) -> files.Reading:
        """How a file of quotes, caps, curves or trades is read, and what it holds, as decimals.

        `data` and `query` are as for `post_csv_job`, without the model. Nothing is fitted.
        """
        return self._run(self._exchanges.read_file(data, query or {}))

    def get_cube_table(self, name: str) -> stored.CubeTable:
        """A stored cube's ATM vols, parameters, RMS and floors, as rows for a data frame."""
        return self._run(self._exchanges.get_cube_table(name))

    def get_cube_xlsx(self, name: str) -> bytes:
        """A stored cube as a workbook, with its ATM vols, residuals and floors."""
        return self._run(self._exchanges.get_cube_xlsx(name))

    def get_result_xlsx(self, job_id: str) -> bytes:
        """The result of a job that has succeeded, as `get_cube_xlsx` gives a cube."""
        return self._run(self._exchanges.get_result_xlsx(job_id))

    def wait_for_job(
        self,
        job_id: str,
        *,
        timeout: float | None = None,
        on_progress: Callable[[jobs.Job], object] | None = None,
    ) -> cubes.CubeResult:
        """The job's result, once it has succeeded.

        Raises `JobFailedError` if it fails or is cancelled, and `WaitTimeoutError` if it is still
        going after `timeout` seconds. `on_progress` is a plain function, called with the job each
        time that it is read. It waits through an outage, until `timeout` or with none for 10
        minutes, and then raises `UnavailableError`.
        """
        return self._run(self._exchanges.wait_for_job(job_id, timeout, on_progress))

    def close(self) -> None:
        """Close the connections. Posted jobs go on."""
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, exchange: Exchange[Result]) -> Result:
        answer: Answer | None = None
        while True:
            try:
                step = exchange.send(answer)
            except StopIteration as finished:
                result: Result = finished.value
                return result
            if isinstance(step, httpx.Request):
                try:
                    answer = self._http.send(step)
                except httpx.TransportError as error:
                    answer = error
            else:
                time.sleep(step)
