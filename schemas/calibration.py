"""The calibration of one smile."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Discriminator, Field, Tag

from schemas import examples
from schemas.common import MAX_QUOTES, Notice, Numbers, QuoteList, Rate, Response
from schemas.models import Model, ModelToFit, Numerics, PartialModel
from schemas.prices import ImpliedVolRequest


def _kind_of_weights(value: Any) -> str:
    return "list" if isinstance(value, list) else "name"


Weights = Annotated[
    Annotated[Literal["uniform", "vega"], Tag("name")] | Annotated[QuoteList, Tag("list")],
    Discriminator(_kind_of_weights),
    Field(description="The weights of the squared errors in normal vol."),
]
Parametrization = Literal["full", "reduced"]


class CalibrationRequest(ImpliedVolRequest):
    """Give exactly one of `prices`, `normal_vols` and `black_vols`. A null quote is skipped."""

    model_config = ConfigDict(json_schema_extra={"examples": [examples.CALIBRATION]})

    model: ModelToFit
    strikes: list[Rate] = Field(min_length=1, max_length=MAX_QUOTES)
    weights: Weights = "uniform"
    match_atm: bool = Field(default=False, description="Hit the quote at the forward exactly.")
    initial: PartialModel | None = Field(
        default=None, description="An earlier fit, to stay near where the quotes allow."
    )
    parametrization: Parametrization = Field(default="full", description="For the mixture.")
    numerics: Numerics | None = None


class CalibrationResponse(Response):
    model: Model = Field(description="Can be posted to /v1/price as it is.")
    normal_vols: Numbers
    errors_bp: Numbers = Field(description="Model less market; null where there is no quote.")
    rms_bp: float = Field(description="Unweighted, over the quotes that were fitted.")
    converged: bool
    fitted: list[str] = Field(description="The parameters that were searched.")
    at_bounds: list[str] = Field(description="Those that ended on a bound of the search.")
    warnings: list[Notice]
