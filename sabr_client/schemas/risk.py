"""Greeks, CMS, arbitrage checks and the comparison of models."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Discriminator, Field, Tag

from sabr_client.schemas import examples
from sabr_client.schemas.calibration import FitRequest, Parametrization
from sabr_client.schemas.common import (
    MAX_QUOTES,
    Annuity,
    ErrorResponse,
    Expiry,
    Forward,
    FromCube,
    Limits,
    Notice,
    Numbers,
    OptionTerms,
    QuoteList,
    Rate,
    Request,
    Response,
    Strikes,
)
from sabr_client.schemas.models import Model, ModelToFit, Numerics
from sabr_client.schemas.prices import ModelRequest, PriceRequest

MAX_COMPARED_MODELS = 10

ForwardBump = Annotated[
    float | None,
    Field(
        ge=1e-10,
        le=1e6,
        description="Take delta, gamma and vanna from a move of this size either way.",
    ),
]


class GreeksRequest(PriceRequest):
    """Options whose greeks are wanted.

    Rates are decimals, `forward_bump` among them, and the expiry is in years.
    """

    forward_bump: ForwardBump = None


class GreeksResponse(FromCube):
    """Derivatives of the price, annuity included, for a unit move: times 1e-4 for 1 bp.

    Rates and vols are decimals, and theta is for a year. Arrays follow `strikes`.
    """

    model: Model
    numerics: Numerics | None = None
    prices: Numbers
    delta: Numbers = Field(description="To the forward, with the parameters fixed.")
    bartlett_delta: Numbers = Field(description="With the vol's correlated move too.")
    gamma: Numbers
    vega: Numbers = Field(
        description="To the at-the-money normal vol, by scaling the initial vols."
    )
    theta: Numbers = Field(description="For each year that passes, with the annuity fixed.")
    vanna: Numbers
    volga: Numbers
    sensitivities: dict[str, Numbers] = Field(description="To each parameter.")
    warnings: list[Notice]


class SwapTerms(Request):
    """The swap whose rate is paid, and when.

    `tenor` and `payment_delay` are years, and `mean_reversion` is per year. `annuity` is in years
    of discounted accrual, and `payment_discount` is a discount factor.
    """

    annuity: Annuity = Field(description="Today's value of its fixed leg at 1.")
    payment_discount: float = Field(ge=1e-12, le=1e15, description="To the coupon's payment.")
    tenor: float = Field(gt=0, le=100, description="Years.")
    payments_per_year: int = Field(default=1, ge=1, le=12, description="On the fixed leg.")
    payment_delay: float = Field(
        default=0.0, ge=0, le=100, description="Years from fixing to payment."
    )
    mean_reversion: float = Field(default=0.0, ge=-1, le=5)


class CmsRequest(ModelRequest):
    """A smile to replicate a CMS from.

    The forward, `limits` and `strikes` are decimals, and the expiry is in years.
    """

    model_config = ConfigDict(json_schema_extra={"examples": [examples.CMS]})

    limits: Limits | None = None
    swap: SwapTerms | None = Field(default=None, description="For the CMS rate.")
    strikes: list[Rate] | None = Field(
        default=None, max_length=MAX_QUOTES, description="For caplets and floorlets."
    )


class CmsResponse(FromCube):
    """A smile's CMS vol and, given `swap`, the CMS rate, caplets and floorlets.

    Rates, vols and the adjustment are decimals, `variance` is a decimal rate squared, and
    `tail_share` is a fraction. Where the integral diverges its results are null, and `warnings`
    says so.
    """

    model: Model
    numerics: Numerics | None = None
    variance: float | None
    cms_vol: float | None = Field(description="sqrt(variance / expiry).")
    tail_share: float | None = Field(
        description="Of the variance, from beyond 10 standard deviations."
    )
    cms_rate: float | None = None
    convexity_adjustment: float | None = None
    caplets: Numbers | None = Field(default=None, description="Discounted, for a unit of accrual.")
    floorlets: Numbers | None = None
    warnings: list[Notice]


class ArbitrageRequest(OptionTerms):
    """Give a `model`, or else `strikes` and one of `prices`, `normal_vols` and `black_vols`.

    Rates and vols are decimals, and the expiry is in years.
    """

    model_config = ConfigDict(json_schema_extra={"examples": [examples.ARBITRAGE]})

    model: Model | None = None
    forward: Forward
    expiry: Expiry
    strikes: Strikes | None = None
    numerics: Numerics | None = None
    prices: QuoteList | None = None
    normal_vols: QuoteList | None = None
    black_vols: QuoteList | None = None


class Violation(Response):
    """An arbitrage between the strikes `low` and `high`, which are decimals.

    Where `size` is a price, it is an undiscounted decimal rate.
    """

    kind: Literal["negative_density", "call_spread", "below_intrinsic", "parity", "mass", "mean"]
    low: float
    high: float
    size: float | None = Field(
        description="A probability; a price for below_intrinsic, parity and mean."
    )


class ArbitrageResponse(FromCube):
    """The arbitrage that was found. `checked_range` is [low, high] strikes, as decimals."""

    model: Model | None = None
    numerics: Numerics | None = None
    arbitrage_free: bool
    violations: list[Violation]
    checked_range: list[float] | None = None
    warnings: list[Notice]


class Candidate(ModelToFit):
    """A model to fit, with the parameters to hold fixed.

    They have the units of a model object: rates are decimals, and times are years.
    """

    name: str | None = Field(default=None, max_length=100)
    parametrization: Parametrization | None = None


def _kind_of_candidate(value: Any) -> str:
    return "name" if isinstance(value, str) else "object"


StandardCandidate = Literal["shifted", "normal", "free", "reduced_mixture", "mixture"]


class ComparisonRequest(FitRequest):
    """The quotes of a calibration. `cms_limits` also bound the CMS vols that are reported.

    Rates and vols are decimals, and the expiry is in years.
    """

    model_config = ConfigDict(json_schema_extra={"examples": [examples.COMPARISON]})

    models: (
        list[
            Annotated[
                Annotated[StandardCandidate, Tag("name")] | Annotated[Candidate, Tag("object")],
                Discriminator(_kind_of_candidate),
            ]
        ]
        | None
    ) = Field(default=None, min_length=1, max_length=MAX_COMPARED_MODELS)


class Appraisal(Response):
    """How one model fits the quotes.

    `rms_bp` is in basis points of normal vol, `cms_vol` is a decimal, and `seconds` is the fit's
    time. Each of `parameter_moves` is in its parameter's unit.
    """

    name: str
    model: Model
    rms_bp: float | None
    converged: bool
    parameter_count: int
    arbitrage_free: bool
    violations: list[Violation]
    cms_vol: float | None
    seconds: float = Field(description="Of the fit alone.")
    parameter_moves: dict[str, float] = Field(description="At most, as the quotes move by 0.1 bp.")
    warnings: list[Notice]
    arbitrage_floor_bp: float = Field(default=0.0, description="The least RMS of any sound smile.")


class FailedAppraisal(Response):
    """A model that could not be fitted, and why."""

    name: str
    error: ErrorResponse


class ComparisonResponse(Response):
    """A result for each model that was compared, in their order."""

    results: list[Appraisal | FailedAppraisal]
