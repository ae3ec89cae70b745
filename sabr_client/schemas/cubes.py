"""Swaption cubes: the request to fit one, its stored result, and prices from that."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Discriminator, Field, SkipValidation, Tag, model_validator
from pydantic.json_schema import SkipJsonSchema

from sabr_client.schemas import examples
from sabr_client.schemas.calibration import AtmVol, ExactFit, MatchAtm, Offsets, Parametrization
from sabr_client.schemas.caps import MAX_CAPS, Caplets, CapletTerms, Fade, FittedCap, QuotedCap
from sabr_client.schemas.common import (
    Annuity,
    Count,
    CubeName,
    CubeReference,
    ErrorResponse,
    Expiry,
    Forward,
    Interpolation,
    Notice,
    Numbers,
    OptionTerms,
    OptionType,
    Period,
    QuotedStrikes,
    QuoteList,
    Rate,
    Request,
    Response,
)
from sabr_client.schemas.curves import Curves
from sabr_client.schemas.files import CsvUnits as CsvUnits
from sabr_client.schemas.files import FileOptions
from sabr_client.schemas.files import Unit as Unit
from sabr_client.schemas.models import Model, ModelToFit, Numerics
from sabr_client.schemas.risk import Violation

FORMAT_VERSION = 2
MAX_SMILES = 5000
MAX_SWAPTIONS = 20_000


class QuotedSmile(OptionTerms):
    """The quotes at one node of a cube.

    Give `strikes` or `offsets` with exactly one of `prices`, `normal_vols` and `black_vols`, or
    `atm_vol`, or both. A null quote is skipped. Rates and vols are decimals. The expiry and the
    tenor are years, or labels such as 6M.
    """

    expiry: Period
    tenor: Period
    forward: Forward | None = Field(default=None, description="With curves, it may be left out.")
    strikes: QuotedStrikes | None = None
    offsets: Offsets = None
    atm_vol: AtmVol = None
    normal_vols: QuoteList | None = None
    black_vols: QuoteList | None = None
    prices: QuoteList | None = None


class FittedSmile(Response):
    """The model that was fitted at one node.

    Rates are decimals, the expiry is in years, and the tenor is years or a label. The `_bp` fields
    are basis points of normal vol.
    """

    expiry: Expiry = Field(description="Years.")
    tenor: Period
    forward: Forward
    model: Model
    rms_bp: float | None = None
    converged: bool | None = None
    strikes: list[float] | None = None
    errors_bp: Numbers | None = None
    violations: list[Violation] | None = Field(
        default=None, description="Among the quoted strikes."
    )
    warnings: list[Notice] = Field(default_factory=list)
    expiry_label: str | None = Field(default=None, max_length=100, description="As it was given.")
    arbitrage_floor_bp: float | None = None
    repaired_normal_vols: Numbers | None = None
    rebased_by_bp: float | None = None
    normal_vols: Numbers | None = Field(default=None, description="The quotes.")
    weights: Numbers | None = None
    initial: dict[str, float] | None = Field(default=None, description="The fit's seed.")
    borrows: bool | None = Field(default=None, description="Its shape is its neighbours'.")


class FailedSmile(Response):
    """A smile that could not be fitted, and why. Its expiry and tenor are years or labels."""

    expiry: Period | None
    tenor: Period | None
    error: ErrorResponse


class Node(Response):
    """A place in a cube. The expiry is in years, and the tenor is years or a label."""

    expiry: float
    tenor: Period
    name: str | None = Field(default=None, description="Such as 6Mx10Y.")


class WorstNode(Node):
    """A fit's error beside the least possible, in basis points of normal vol.

    The expiry is in years, and the tenor is years or a label.
    """

    rms_bp: float
    arbitrage_floor_bp: float | None = None


class CalendarSpread(Response):
    """Two expiries of one tenor, between which the time value falls.

    `tenor`, `earlier` and `later` are years, and `size` is a decimal rate.
    """

    tenor: float
    earlier: float
    later: float
    size: float = Field(description="The largest fall in time value.")
    name: str | None = None


class Summary(Response):
    """A cube's counts of smiles, its worst fits and its arbitrage.

    The `_bp` fields are basis points of normal vol.
    """

    fitted: Count
    failed: Count
    not_converged: Count
    mean_rms_bp: float | None
    max_rms_bp: float | None
    worst: list[WorstNode]
    butterfly_arbitrage: list[Node]
    calendar_arbitrage: list[CalendarSpread]
    atm_only: Count | None = Field(default=None, description="The means leave these nodes out.")
    mean_floor_bp: float | None = None
    max_floor_bp: float | None = None
    quotes_allow_arbitrage: list[WorstNode] | None = None


class FitOptions(Request):
    """How each smile of a cube is fitted."""

    weights: Literal["uniform", "vega"] = "uniform"
    match_atm: MatchAtm = False
    parametrization: Parametrization | None = None
    exact_fit: ExactFit = False


class CubeOptions(FitOptions):
    """How a cube was fitted."""

    model: ModelToFit
    numerics: Numerics | None = None


class CubeResult(Response):
    """A fitted cube. It can be stored, priced from, and given as `initial` to a later fit."""

    format_version: int = Field(default=FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    smiles: list[FittedSmile | FailedSmile] = Field(max_length=MAX_SMILES, fail_fast=True)
    summary: Summary | None = None
    warnings: list[Notice] = Field(default_factory=list)
    options: CubeOptions | None = None
    curves: Curves | None = None
    caplets: Caplets | None = Field(default=None, description="If it was fitted to caps.")
    caps: list[FittedCap] | None = Field(default=None, max_length=MAX_CAPS)


CubeOrName = Annotated[
    Annotated[CubeResult, Tag("object")] | Annotated[CubeReference, Tag("name")],
    Discriminator(lambda value: "name" if isinstance(value, str) else "object"),
    Field(description="A job's result, or a stored cube's `name` or `name@version`."),
]


class CubeRequest(FitOptions):
    """A model to fit to each smile of a cube. A bad smile spoils no other.

    With `caps` and `curves` in place of `smiles`, it is fitted to the caplets of all the caps.
    Rates and vols are decimals. Expiries and tenors are years, or labels such as 6M.
    """

    model_config = ConfigDict(json_schema_extra={"examples": [examples.CUBE]})

    model: ModelToFit
    # Each is validated on its own later, so that a bad one spoils no other.
    smiles: list[SkipValidation[QuotedSmile]] = Field(default_factory=list, max_length=MAX_SMILES)
    initial: CubeOrName | None = Field(default=None, description="An earlier cube, to stay near.")
    numerics: Numerics | None = None
    curves: Curves | None = None
    save_as: CubeName | None = Field(default=None, description="Store the result under this name.")
    caps: list[QuotedCap] | None = Field(default=None, min_length=1, max_length=MAX_CAPS)
    caplets: CapletTerms | None = None

    @model_validator(mode="after")
    def _has_smiles_or_caps(self) -> Self:
        if bool(self.smiles) == bool(self.caps):
            raise ValueError("Give smiles, or else caps.")
        if self.caplets and not self.caps:
            raise ValueError("caplets go with caps, not with smiles.")
        return self


class CapFile(Request):
    """For a file of caps. `caplet_tenor` is years or a label."""

    caplet_tenor: str | None = Field(default=None, max_length=100)
    looks_back: bool | None = None
    fade: Fade | None = None
    flat_vols_fade: bool | None = None


class CsvQuery(CapFile, FileOptions, FitOptions, ModelToFit):
    """With a file as the body, the model and the options are in the query.

    The units are those of the file alone. In the model's parameters, rates are always decimals.
    """

    model_config = ConfigDict(strict=False)

    correction: SkipJsonSchema[None] = None  # These do not fit in a query.
    tails: SkipJsonSchema[None] = None
    initial: CubeReference | None = None
    save_as: CubeName | None = None


class Swaption(Request):
    """An option to price from a cube.

    The strike and the forward are decimals. The expiry and the tenor are years, or labels such as
    18M. `annuity` multiplies the price.
    """

    expiry: Period
    tenor: Period
    strike: Rate
    forward: Forward | None = Field(default=None, description="Else from the curves, or the nodes.")
    option_type: OptionType = "call"
    annuity: Annuity = 1.0


class CubePriceRequest(Request):
    """Swaptions to price from a fitted cube, on its nodes or between them."""

    model_config = ConfigDict(json_schema_extra={"examples": [examples.CUBE_PRICE]})

    cube: CubeOrName
    swaptions: list[Swaption] = Field(min_length=1, max_length=MAX_SWAPTIONS, fail_fast=True)
    interpolation: Interpolation = None


class CubePriceResponse(Response):
    """Prices from a cube. Arrays follow `swaptions`.

    Forwards, vols and time values are decimals. Prices include the annuity.
    """

    cube: str | None = Field(default=None, description="name@version, if a name was given.")
    forwards: Numbers
    normal_vols: Numbers
    time_values: Numbers
    prices: Numbers
    warnings: list[Notice]
