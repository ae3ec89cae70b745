"""Curves, which give a cube its forwards and annuities."""

from typing import Annotated, Literal

from pydantic import Field

from sabr_client.schemas.common import Period, Request

MAX_PILLARS, MAX_PAR_RATES = 20_000, 200

Date = Annotated[str, Field(max_length=10, description="Such as 2024-03-19.")]
DayCount = Literal["ACT/360", "ACT/365F", "30/360", "30E/360", "ACT/ACT"]
Convention = Literal[
    "USD-SOFR", "EUR-ESTR", "EUR-EURIBOR-3M", "EUR-EURIBOR-6M", "GBP-SONIA", "CHF-SARON", "JPY-TONA"
]
Calendar = Literal[
    "US-SOFR", "US-GovernmentBond", "TARGET", "UK", "Switzerland", "Japan", "Weekends"
]


class Curve(Request):
    """`tenors` with `par_rates`, or `dates` with `discount_factors` or `zero_rates`.

    Rates are decimals. Zero rates are continuous and ACT/365F, unless this says otherwise.
    """

    tenors: list[Period] | None = Field(default=None, max_length=MAX_PAR_RATES)
    par_rates: list[float] | None = Field(default=None, max_length=MAX_PAR_RATES)
    dates: list[Date] | None = Field(default=None, max_length=MAX_PILLARS)
    discount_factors: list[float] | None = Field(default=None, max_length=MAX_PILLARS)
    zero_rates: list[float] | None = Field(default=None, max_length=MAX_PILLARS)
    compounding: Literal["continuous", "annual", "semiannual", "quarterly", "simple"] | None = None
    day_count: DayCount | None = None


class SwapConventions(Request):
    """Terms that override the convention's. Lags are in business days."""

    calendar: Calendar | None = None
    fixed_day_count: DayCount | None = None
    spot_days: int | None = Field(default=None, ge=0, le=10)
    payment_lag: int | None = Field(default=None, ge=0, le=10)
    fixed_months: Literal[1, 3, 6, 12] | None = None
    floating_months: Literal[1, 3, 6, 12] | None = None
    roll: Literal["modified_following", "following", "preceding"] | None = None
    end_of_month: bool | None = None
    floating_day_count: Literal["ACT/360", "ACT/365F"] | None = None


class Curves(Request):
    """A day's curves. Without `projection`, the discount curve projects too."""

    valuation_date: Date
    convention: Convention
    discount: Curve
    projection: Curve | None = None
    terms: SwapConventions | None = None
