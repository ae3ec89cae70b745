"""Prices, densities and implied vols."""

from pydantic import ConfigDict, Field, SkipValidation

from sabr_client.schemas import examples
from sabr_client.schemas.common import (
    MAX_BATCH_ITEMS,
    ErrorResponse,
    Expiry,
    Forward,
    FromCube,
    Notice,
    Numbers,
    OptionTerms,
    QuoteList,
    Request,
    Response,
    Strikes,
)
from sabr_client.schemas.models import Model, Numerics


class ModelRequest(Request):
    """A model, with its forward as a decimal and its expiry in years."""

    model: Model
    forward: Forward
    expiry: Expiry
    numerics: Numerics | None = None


class SmileRequest(ModelRequest):
    """A model's smile at `strikes`. Rates are decimals, and the expiry is in years."""

    model_config = ConfigDict(json_schema_extra={"examples": [examples.SMILE]})

    strikes: Strikes


class PriceRequest(OptionTerms, SmileRequest):
    """Options to price on one smile.

    Rates are decimals (0.005 is 50 bp), and the expiry is in years. `annuity` multiplies the
    prices.
    """

    model_config = ConfigDict(json_schema_extra={"examples": [examples.SMILE]})


class QuotesResponse(Response):
    """Arrays follow `strikes`. A number that does not exist is null, and `warnings` says why.

    Time values and vols are decimals. Prices include the annuity.
    """

    time_values: Numbers = Field(description="Undiscounted, and without the intrinsic value.")
    prices: Numbers = Field(description="Times the annuity.")
    normal_vols: Numbers
    black_vols: Numbers | None = Field(default=None, description="If black_shift was given.")
    warnings: list[Notice]


class PriceResponse(QuotesResponse, FromCube):
    """The prices and vols of one smile.

    Arrays follow `strikes`. A number that does not exist is null, and `warnings` says why. Time
    values and vols are decimals, prices include the annuity, and `error_estimates_bp` is in basis
    points.
    """

    model: Model = Field(description="The model, with its method filled in.")
    numerics: Numerics | None = Field(default=None, description="As used, defaults included.")
    standard_errors: Numbers | None = Field(default=None, description="monte_carlo: of the prices.")
    error_estimates_bp: Numbers | None = Field(default=None, description="pde: of the normal vols.")


class BatchRequest(Request):
    """Many requests for prices. A bad one spoils no other."""

    model_config = ConfigDict(json_schema_extra={"examples": [examples.BATCH]})

    # Each item is validated on its own later, so that a bad one spoils no other.
    requests: list[SkipValidation[PriceRequest]] = Field(max_length=MAX_BATCH_ITEMS)


class FailedItem(Response):
    """An item of a batch that could not be priced, and why."""

    error: ErrorResponse


class BatchResponse(Response):
    """A result for each request of a batch, in their order."""

    results: list[PriceResponse | FailedItem]


class PointMass(Response):
    """The probability `mass` that the rate ends exactly at `location`, a decimal rate."""

    location: float
    mass: float


class DensityResponse(FromCube):
    """The distribution of the rate at expiry. Arrays follow `strikes`.

    Densities are per unit of decimal rate, and `cdf` holds probabilities.
    """

    model: Model
    numerics: Numerics | None = None
    densities: Numbers
    cdf: Numbers = Field(description="P(rate <= strike), point masses included.")
    point_masses: list[PointMass]
    warnings: list[Notice]


class ImpliedVolRequest(OptionTerms):
    """Quotes of one kind, to convert to the others.

    Give exactly one of `prices`, `normal_vols` and `black_vols`. A null quote is skipped. Rates and
    vols are decimals, and the expiry is in years. Prices include the annuity.
    """

    model_config = ConfigDict(json_schema_extra={"examples": [examples.IMPLIED_VOL]})

    forward: Forward
    expiry: Expiry
    strikes: Strikes
    prices: QuoteList | None = None
    normal_vols: QuoteList | None = None
    black_vols: QuoteList | None = Field(default=None, description="Needs black_shift.")
