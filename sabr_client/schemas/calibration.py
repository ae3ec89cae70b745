"""The calibration of one smile."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Discriminator, Field, Tag

from sabr_client.schemas import examples
from sabr_client.schemas.common import (
    Limits,
    Notice,
    Numbers,
    QuotedStrikes,
    QuoteList,
    Response,
    name_or_list,
)
from sabr_client.schemas.models import Model, ModelToFit, Numerics, PartialModel
from sabr_client.schemas.prices import ImpliedVolRequest

Weights = Annotated[
    Annotated[Literal["uniform", "vega"], Tag("name")] | Annotated[QuoteList, Tag("list")],
    Discriminator(name_or_list),
    Field(description="The weights of the squared errors in normal vol."),
]
Parametrization = Literal["stable", "full", "reduced"]
MatchAtm = Annotated[
    bool | Literal["rebase"],
    Field(
        description="Hit the quote at the forward exactly. With rebase, the other quotes are first "
        "moved in parallel until their own smile passes through it."
    ),
]
ExactFit = Annotated[
    bool, Field(description="Correct the model until it reprices the quotes, without arbitrage.")
]
Offsets = Annotated[
    QuotedStrikes | None, Field(description="In place of strikes: distances from the forward.")
]
AtmVol = Annotated[
    float | None,
    Field(gt=0, le=1e6, description="The normal vol at the forward, where no strike lies there."),
]


class FitRequest(ImpliedVolRequest):
    """The quotes of one smile, and how to fit them.

    Rates and vols are decimals, and the expiry is in years. `cms_vol` is a normal vol.
    """

    strikes: QuotedStrikes | None = None  # type: ignore[assignment]
    offsets: Offsets = None
    atm_vol: AtmVol = None
    weights: Weights = "uniform"
    match_atm: MatchAtm = False
    exact_fit: ExactFit = False
    cms_vol: float | None = Field(default=None, gt=0, le=1e6, description="One more quote to fit.")
    cms_limits: Limits | None = None
    numerics: Numerics | None = None


class CalibrationRequest(FitRequest):
    """A model to fit to one smile.

    Give `strikes` or `offsets`, and exactly one of `prices`, `normal_vols` and `black_vols`. A null
    quote is skipped. Rates and vols are decimals, and the expiry is in years.
    """

    model_config = ConfigDict(json_schema_extra={"examples": [examples.CALIBRATION]})

    model: ModelToFit
    quote_sensitivities: bool = Field(default=False, description="Also return the risk to quotes.")
    initial: PartialModel | None = Field(
        default=None, description="An earlier fit, to stay near where the quotes allow."
    )
    parametrization: Parametrization | None = Field(
        default=None, description="For the mixture, whose default is stable."
    )


class CalibrationResponse(Response):
    """A fitted model, and how well it fits. Arrays follow `strikes`.

    Vols are decimals, and the `_bp` fields are basis points of normal vol. A sensitivity is for a
    unit move of the quote or of the CMS vol.
    """

    model: Model = Field(description="Can be posted to /v1/price as it is.")
    normal_vols: Numbers
    errors_bp: Numbers = Field(description="Model less market; null where there is no quote.")
    rms_bp: float | None = Field(description="Unweighted, over the fitted quotes and any CMS vol.")
    converged: bool
    fitted: list[str] = Field(description="The parameters that were searched.")
    at_bounds: list[str] = Field(description="Those that ended on a bound of the search.")
    warnings: list[Notice]
    cms_vol: float | None = Field(default=None, description="The model's, if one was fitted.")
    cms_error_bp: float | None = None
    quote_sensitivities: dict[str, Numbers] | None = Field(
        default=None, description="By parameter, its derivative to each quote as it was given."
    )
    cms_sensitivities: dict[str, float | None] | None = None
    arbitrage_floor_bp: float = Field(
        default=0.0, description="The least RMS that any smile free of arbitrage can have."
    )
    repaired_normal_vols: Numbers | None = Field(
        default=None, description="With a floor above 0: the nearest vols free of arbitrage."
    )
    rebased_by_bp: float | None = Field(
        default=None, description="How far rebase moved the quotes."
    )
    atm_error_bp: float | None = Field(default=None, description="Model less atm_vol.")
    repaired_atm_vol: float | None = None
    atm_sensitivities: dict[str, float | None] | None = None
