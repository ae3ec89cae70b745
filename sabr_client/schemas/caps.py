"""Caps: their quotes, their caplets, and how well they were fitted."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from sabr_client.schemas import examples
from sabr_client.schemas.common import Expiry, Numbers, OptionType, Period, Rate, Request, Response
from sabr_client.schemas.models import Model

MAX_CAPS, MAX_CAP_STRIKES = 60, 100

CapQuoteList = Annotated[list[float | None], Field(max_length=MAX_CAP_STRIKES)]
Fade = Annotated[
    float,
    Field(gt=0, le=10, description="The vol falls as the share of the period left, to this power."),
]


class LookingBackRequest(Request):
    """The model of a rate that is compounded from `start` to `end`, in years from today."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"model": examples.MIXTURE, "start": 1.0, "end": 1.25}]}
    )

    model: Model
    start: float = Field(ge=-100, le=100, description="Negative once the period has begun.")
    end: Expiry
    fade: Fade = 1.0


class LookingBackResponse(Response):
    """The model and the expiry, in years, to give any route for that rate."""

    model: Model
    expiry: float


class QuotedCap(Request):
    """A cap from spot. Rates, flat vols and prices for a unit of notional are decimals.

    Give `strikes` with one of `normal_vols`, `black_vols` and `prices`, or `atm_vol`, or both. A
    null quote is a gap. The term is years, or a label such as 5Y.
    """

    term: Period
    strikes: list[Rate | Literal["atm", "ATM"]] | None = Field(
        default=None, max_length=MAX_CAP_STRIKES
    )
    normal_vols: CapQuoteList | None = None
    black_vols: CapQuoteList | None = None
    prices: CapQuoteList | None = None
    atm_vol: float | None = Field(default=None, description="A flat normal vol.")
    black_shift: float | None = None
    option_type: OptionType | Annotated[list[OptionType], Field(max_length=MAX_CAP_STRIKES)] = (
        Field(default="call", description="Of the prices: a call is a cap, and a put a floor.")
    )


class CapletTerms(Request):
    """What the caps are made of. The tenor is years, or a label such as 3M."""

    tenor: Period | None = Field(default=None, description="The IBOR's own, or else 3M.")
    looks_back: bool | None = Field(default=None, description="By default, on an overnight rate.")
    fade: Fade = 1.0
    flat_vols_fade: bool = Field(default=False, description="Else they run to the last fixing.")


class Caplets(Response):
    """The caplets of a cube that was fitted to caps. Their rate spans `months` / 12 years."""

    months: Literal[1, 3, 6, 12]
    looks_back: bool
    fade: Fade = 1.0
    flat_vols_fade: bool = False


class FittedCap(Response):
    """A cap's flat normal vols as decimals, and the model's less those in basis points.

    Arrays follow its strikes, and an `atm_vol` comes last.
    """

    term: Period
    strikes: list[float]
    normal_vols: Numbers
    errors_bp: Numbers
    rms_bp: float | None
