"""What all requests and responses are made of."""

from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
)

MAX_STRIKES = 100_000
MAX_QUOTES = 500
MAX_BATCH_ITEMS = 10_000


class Request(BaseModel):
    """Unknown fields, NaN, Infinity and numbers in quotes are all refused."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Response(BaseModel):
    """Later versions may add fields, which a reader ignores."""


def name_or_list(value: object) -> str:
    """Which kind a field of either is meant as, so that an error speaks of that one alone."""
    return "list" if isinstance(value, list) else "name"


def _storable(number: int) -> int:
    if not -(2**63) <= number < 2**64:
        raise ValueError("must fit in 64 bits")
    return number


# For an answer that may be sent back, where even a count in quotes is taken.
Count = Annotated[int, AfterValidator(_storable)]
# JSON does not tell 1e5 from 100000.
WHOLE = BeforeValidator(lambda n: int(n) if isinstance(n, float) and n.is_integer() else n)
Rate = Annotated[float, Field(ge=-1e6, le=1e6)]
Forward = Annotated[Rate, Field(description="The forward rate, as a decimal: 0.005 is 50 bp.")]
Expiry = Annotated[float, Field(ge=1e-8, le=100, description="Years to expiry.")]
Annuity = Annotated[float, Field(ge=1e-12, le=1e15)]
OptionType = Literal["call", "put", "payer", "receiver", "straddle", "otm"]
OptionTypes = Annotated[
    Annotated[OptionType, Tag("name")]
    | Annotated[list[OptionType], Field(max_length=MAX_STRIKES, fail_fast=True), Tag("list")],
    Discriminator(name_or_list),
]
Shift = Annotated[float, Field(ge=0, le=1e6)]
Strikes = Annotated[
    list[Rate],
    Field(min_length=1, max_length=MAX_STRIKES, fail_fast=True, description="In any order."),
]
QuotedStrikes = Annotated[list[Rate], Field(min_length=1, max_length=MAX_QUOTES)]
QuoteList = Annotated[list[float | None], Field(max_length=MAX_STRIKES, fail_fast=True)]
Limits = Annotated[
    list[Rate],
    Field(min_length=2, max_length=2, description="[low, high] strikes of the CMS integral."),
]
Numbers = list[float | None]
Period = Annotated[
    float | Annotated[str, Field(max_length=100)],
    Field(description="Years, or a label such as 6M or 10Y."),
]
CUBE_NAME = r"^[A-Za-z0-9][A-Za-z0-9._:-]{0,99}$"
CUBE_REFERENCE = CUBE_NAME.replace("$", "(@[1-9][0-9]{0,8})?$")
CubeName = Annotated[str, Field(pattern=CUBE_NAME)]
CubeReference = Annotated[
    str, Field(pattern=CUBE_REFERENCE, description="A stored cube: `name`, or `name@version`.")
]
Interpolation = Annotated[
    Literal["laws", "vols"] | None,
    Field(description="laws are free of arbitrage. vols are the default for a cube in format 1."),
]


class OptionTerms(Request):
    """Which option is priced or quoted.

    `black_shift` is a decimal rate. A price is a decimal rate times `annuity`, which is in years of
    discounted accrual, times the notional if prices are to be in money.
    """

    option_type: OptionTypes = Field(
        default="call",
        description="One, or one for each strike. A call is a payer. otm is a put below the "
        "forward, and a call from it on.",
    )
    annuity: Annuity = Field(default=1.0, description="Multiplies the prices.")
    black_shift: Shift | None = Field(default=None, description="The shift of the Black vols.")


class FromCube(Response):
    """What an answer adds if the request named a stored cube. Rates are decimals."""

    cube: str | None = Field(default=None, description="name@version.")
    forward: float | None = None
    expiry: float | None = Field(default=None, description="With looks_back: the period's end.")
    curve_annuity: float | None = Field(
        default=None, description="If the cube has curves. Prices are times `annuity` alone."
    )


class Notice(Response):
    """A warning. `code` is stable, and `message` is for people."""

    code: str
    message: str


class ErrorDetail(Response):
    """One fault: the path to its field, a message for people, and a stable `type`."""

    loc: list[str | Count]
    msg: str
    type: str


class ErrorResponse(Response):
    """The body of every error, and the error of a failed item."""

    detail: list[ErrorDetail]


class Health(Response):
    """The answer of a service that is up."""

    status: Literal["ok"]
    version: str
