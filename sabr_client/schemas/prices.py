"""Prices, densities and implied vols."""

from pydantic import ConfigDict, Field, SkipValidation

from sabr_client.schemas import examples
from sabr_client.schemas.common import (
    MAX_BATCH_ITEMS,
    ErrorResponse,
    Expiry,
    Forward,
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
    model: Model
    forward: Forward
    expiry: Expiry
    numerics: Numerics | None = None


class SmileRequest(ModelRequest):
    model_config = ConfigDict(json_schema_extra={"examples": [examples.SMILE]})

    strikes: Strikes


class PriceRequest(OptionTerms, SmileRequest):
    model_config = ConfigDict(json_schema_extra={"examples": [examples.SMILE]})


class QuotesResponse(Response):
    """Arrays follow `strikes`. A number that does not exist is null, and `warnings` says why."""

    time_values: Numbers = Field(description="Undiscounted, and without the intrinsic value.")
    prices: Numbers = Field(description="Times the annuity.")
    normal_vols: Numbers
    black_vols: Numbers | None = Field(default=None, description="If black_shift was given.")
    warnings: list[Notice]


class PriceResponse(QuotesResponse):
    model: Model = Field(description="The model, with its method filled in.")
    numerics: Numerics | None = Field(default=None, description="As used, defaults included.")
    standard_errors: Numbers | None = Field(default=None, description="monte_carlo: of the prices.")
    error_estimates_bp: Numbers | None = Field(default=None, description="pde: of the normal vols.")


class BatchRequest(Request):
    model_config = ConfigDict(json_schema_extra={"examples": [examples.BATCH]})

    # Each item is validated on its own later, so that a bad one spoils no other.
    requests: list[SkipValidation[PriceRequest]] = Field(max_length=MAX_BATCH_ITEMS)


class FailedItem(Response):
    error: ErrorResponse


class BatchResponse(Response):
    results: list[PriceResponse | FailedItem]


class PointMass(Response):
    location: float
    mass: float


class DensityResponse(Response):
    model: Model
    numerics: Numerics | None = None
    densities: Numbers
    cdf: Numbers = Field(description="P(rate <= strike), point masses included.")
    point_masses: list[PointMass]
    warnings: list[Notice]


class ImpliedVolRequest(OptionTerms):
    """Give exactly one of `prices`, `normal_vols` and `black_vols`. A null quote is skipped."""

    model_config = ConfigDict(json_schema_extra={"examples": [examples.IMPLIED_VOL]})

    forward: Forward
    expiry: Expiry
    strikes: Strikes
    prices: QuoteList | None = None
    normal_vols: QuoteList | None = None
    black_vols: QuoteList | None = Field(default=None, description="Needs black_shift.")
