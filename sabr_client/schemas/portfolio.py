"""A book of trades: its values, its hedges and its scenarios."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field, SkipValidation

from sabr_client.schemas import examples
from sabr_client.schemas.common import (
    Annuity,
    CubeReference,
    ErrorResponse,
    Forward,
    Interpolation,
    Limits,
    Notice,
    Numbers,
    OptionType,
    Period,
    Rate,
    Request,
    Response,
)
from sabr_client.schemas.cubes import CubeOrName
from sabr_client.schemas.curves import MAX_PILLARS, Curves, Date, DayCount
from sabr_client.schemas.files import Sheets
from sabr_client.schemas.jobs import SecondsLeft, Status

MAX_TRADES = 250_000
MAX_SCENARIOS = 100
MAX_CUBES = 16

MoveBp = Annotated[float, Field(ge=-2000, le=2000)]


Correlation = Annotated[float, Field(ge=-1, le=1, description="Of the Gaussian copula.")]
Weight = Annotated[float, Field(ge=1e-3, le=1e3)]
CubeKey = Annotated[str, Field(max_length=100)]
Fixings = Annotated[
    dict[CubeKey, dict[Date, float]],
    Field(description="Past rates by name, such as USD-SOFR or USD-SOFR-10Y, and by date."),
]


class Position(Request):
    """What every trade has. A negative notional is a sale. Rates are decimals."""

    id: str | int | None = None
    notional: float
    cube: CubeKey | None = Field(default=None, description="A key of `cubes`, or a stored cube.")


class Trade(Position):
    """A swaption. Rates are decimals, and a negative notional is a sale.

    The expiry is years, a label or a date, and the tenor is years or a label.
    """

    product: Literal["swaption"]
    expiry: Period
    tenor: Period
    strike: Rate
    option_type: OptionType = "call"
    settlement: Literal["physical", "cash", "collateralized_cash"] = Field(
        default="physical", description="cash is at the par yield."
    )
    forward: Forward | None = Field(default=None, description="In place of the curves'.")
    annuity: Annuity | None = Field(default=None, description="In place of the curves'.")


class MidCurve(Position):
    """A swaption whose swap starts `delay` after its expiry. Rates are decimals.

    Periods are years or labels, and the expiry may be a date.
    """

    product: Literal["mid_curve"]
    expiry: Period
    delay: Period
    tenor: Period
    strike: Rate
    correlation: Correlation
    option_type: OptionType = "call"


class Strip(Position):
    """Periods in a row. `start`, `expiry` and `term` are years, labels or dates."""

    start: Period | None = Field(default=None, description="Of the first period. Else spot.")
    expiry: Period | None = Field(default=None, description="Its fixing, in place of `start`.")
    term: Period | None = Field(default=None, description="Without it, there is one period.")


class CapTrade(Strip):
    """Options on the rate of each period. Rates are decimals, and periods years or labels."""

    product: Literal["cap", "floor", "caplet", "floorlet", "digital"]
    strike: Rate
    tenor: Period | None = Field(default=None, description="Of the rate. By default the cube's.")
    looks_back: bool | None = None
    option_type: OptionType | None = Field(default=None, description="For a caplet or a digital.")
    payout: float | None = Field(default=None, description="The rate that a digital pays.")


class CmsTrade(Strip):
    """A swap rate for each period, or an option on it or on a spread of two.

    Rates are decimals, and periods are years or labels.
    """

    product: Literal["cms_coupon", "cms_cap", "cms_floor", "cms_spread"]
    tenor: Period
    strike: Rate | None = None
    frequency: Period | None = Field(default=None, description="Of the coupons. By default 3M.")
    day_count: DayCount | None = None
    mean_reversion: float | None = None
    second_tenor: Period | None = Field(default=None, description="Of the rate that is taken off.")
    weight: Weight | None = None
    second_weight: Weight | None = None
    correlation: Correlation | None = None
    option_type: OptionType | None = Field(default=None, description="For a spread.")


class Scenario(Request):
    """Moves of the market, in basis points. The models keep their parameters."""

    name: str = Field(default="", max_length=100)
    curve_bp: MoveBp | Annotated[list[MoveBp], Field(max_length=2 * MAX_PILLARS)] = Field(
        default=0.0, description="For every pillar's rate, or for each."
    )
    vol_bp: MoveBp = Field(default=0.0, description="Added to every trade's normal vol.")


class PortfolioOptions(Request):
    """What is asked of a book."""

    risk: bool = Field(default=False, description="Also give vega by quote and delta by pillar.")
    interpolation: Interpolation = None
    as_job: bool = Field(default=False, description="Run as a job even within the work limit.")


class PortfolioRequest(PortfolioOptions):
    """A book to value from its cubes. A bad trade spoils no other. Rates are decimals."""

    model_config = ConfigDict(json_schema_extra={"examples": [examples.PORTFOLIO]})

    cube: CubeOrName | None = None
    trades: list[SkipValidation[Trade | MidCurve | CapTrade | CmsTrade]] = Field(
        max_length=MAX_TRADES
    )
    scenarios: list[Scenario] = Field(default_factory=list, max_length=MAX_SCENARIOS)
    curves: Curves | None = Field(default=None, description="In place of the cube's own.")
    cubes: dict[CubeKey, CubeOrName] = Field(default_factory=dict, max_length=MAX_CUBES)
    fixings: Fixings | None = None
    cms_limits: Limits | None = None


class PortfolioQuery(PortfolioOptions):
    """With a file of trades, the rest is in the query."""

    model_config = ConfigDict(strict=False)

    cube: CubeReference | None = None
    sheet: Sheets = None
    fixings: str | None = Field(default=None, description="As JSON.")
    cms_limits: str | None = Field(default=None, description="As JSON.")
    scenarios: str | None = Field(default=None, description="As JSON.")
    curves: str | None = Field(default=None, description="As JSON.")


class QuoteVega(Response):
    """The gain if this quote's normal vol rose by 1 bp, and the cube were fitted again.

    The expiry is in years, and the strike is a decimal.
    """

    expiry: float
    tenor: Period
    strike: float
    vega: float | None
    name: str = Field(description="The node's, such as 6Mx10Y, or a cap's, such as 5Y cap.")
    cube: str | None = Field(default=None, description="Null for the book's own.")


class PillarDelta(Response):
    """The gain if this pillar's rate, a decimal, rose by 1 bp."""

    tenor: str
    delta: float | None = Field(description="With the models' parameters held.")
    bartlett_delta: float | None = Field(description="With each vol's mean move too.")
    curve: Literal["discount", "projection"]
    cube: str | None = Field(default=None, description="The first that has these curves.")


class ScenarioPnl(Response):
    """Gains under a scenario's moves in basis points. `pnls` follow the trades."""

    name: str
    total_pnl: float | None
    pnls: Numbers


class PortfolioResponse(Response):
    """Arrays follow the trades, with null for a bad one, which the totals and the risk leave out.

    Values are in the notionals' currency, rates and vols are decimals, and annuities are years.
    """

    cube: str | None = Field(default=None, description="name@version, if a name was given.")
    cubes: dict[str, str] | None = Field(default=None, description="Likewise, for the others.")
    pvs: Numbers
    total_pv: float | None
    forwards: Numbers
    annuities: Numbers
    normal_vols: Numbers
    warnings: list[Notice]
    vega_by_quote: list[QuoteVega] | None = None
    delta_by_pillar: list[PillarDelta] | None = None
    scenarios: list[ScenarioPnl] | None = None


class PortfolioJob(Response):
    """A book that is valued as a job. Its progress runs from 0 to 1."""

    id: str
    status: Status
    progress: float
    created_at: str
    finished_at: str | None = None
    expires_at: str | None = None
    result: PortfolioResponse | None = None
    error: ErrorResponse | None = None
    seconds_left: SecondsLeft = None
    warnings: list[Notice] = Field(default_factory=list)
