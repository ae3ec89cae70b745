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
    Notice,
    Numbers,
    OptionType,
    Period,
    Rate,
    Request,
    Response,
)
from sabr_client.schemas.cubes import CubeOrName
from sabr_client.schemas.curves import MAX_PILLARS, Curves
from sabr_client.schemas.jobs import Status

MAX_TRADES = 250_000
MAX_SCENARIOS = 100

MoveBp = Annotated[float, Field(ge=-2000, le=2000)]


class Trade(Request):
    """A swaption. Rates are decimals, and a negative notional is a sale.

    The expiry is years, a label or a date, and the tenor is years or a label.
    """

    id: str | int | None = None
    product: Literal["swaption"]
    notional: float
    expiry: Period
    tenor: Period
    strike: Rate
    option_type: OptionType = "call"
    settlement: Literal["physical", "cash", "collateralized_cash"] = Field(
        default="physical", description="cash is at the par yield."
    )
    forward: Forward | None = Field(default=None, description="In place of the curves'.")
    annuity: Annuity | None = Field(default=None, description="In place of the curves'.")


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
    """A book to value from a cube. A bad trade spoils no other. Rates are decimals."""

    model_config = ConfigDict(json_schema_extra={"examples": [examples.PORTFOLIO]})

    cube: CubeOrName
    trades: list[SkipValidation[Trade]] = Field(max_length=MAX_TRADES)
    scenarios: list[Scenario] = Field(default_factory=list, max_length=MAX_SCENARIOS)
    curves: Curves | None = Field(default=None, description="In place of the cube's own.")


class PortfolioQuery(PortfolioOptions):
    """With a CSV file of trades, the rest is in the query."""

    model_config = ConfigDict(strict=False)

    cube: CubeReference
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
    name: str = Field(description="The node's, such as 6Mx10Y.")


class PillarDelta(Response):
    """The gain if this pillar's rate, a decimal, rose by 1 bp."""

    tenor: str
    delta: float | None = Field(description="With the models' parameters held.")
    bartlett_delta: float | None = Field(description="With each vol's mean move too.")
    curve: Literal["discount", "projection"]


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
