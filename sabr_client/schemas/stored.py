"""Cubes that the service keeps by name."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from sabr_client.schemas.common import Annuity, Interpolation, Notice, OptionType, Request, Response
from sabr_client.schemas.cubes import CubeResult


class CubeVersion(Response):
    """One version of a stored cube, which never changes."""

    cube: str = Field(description="name@version.")
    name: str
    version: int
    created_at: str
    smile_count: int
    failed: int = Field(description="The smiles that have no model.")
    warnings: list[Notice] = Field(default_factory=list)


class CubeList(Response):
    """Stored cubes by name, each with its newest version first."""

    cubes: list[CubeVersion]


class StoredCube(CubeResult):
    """A job's result, with the name that it is stored under."""

    cube: str = Field(description="name@version.")
    name: str
    version: int
    created_at: str


class CubeTable(Response):
    """A row for each node. Rates and vols are decimals, and `_bp` fields are basis points."""

    cube: str = Field(description="name@version.")
    nodes: list[dict[str, float | bool | str | None]] = Field(
        description="The expiry and the tenor, as labels and in years, the forward, the ATM vol, "
        "the model, its RMS and the floor; or else an error."
    )


Typed = Annotated[str, Field(max_length=60)]


class CellQuery(Request):
    """One option, for a spreadsheet's cell. Rates are decimals, or as in 2.5% and 50bp."""

    model_config = ConfigDict(strict=False)

    expiry: Typed = Field(
        json_schema_extra={"example": "18M"}, description="Years, a label, or with curves a date."
    )
    tenor: Typed = Field(json_schema_extra={"example": "4Y"})
    strike: Typed = Field(default="ATM", description="Such as 0.025, 2.5% or ATM+50bp.")
    forward: Typed | None = Field(default=None, description="In place of the cube's own.")
    interpolation: Interpolation = None
    strict: bool = Field(default=False, description="Refuse a number that comes with a warning.")
    key: str | None = Field(default=None, description="The API key, where no header can be set.")


class VolQuery(CellQuery):
    """The normal vol, or with `black_shift` the Black vol. Rates are decimals."""

    black_shift: Typed | None = None


class PriceQuery(CellQuery):
    """The price for a unit of notional: a decimal rate times `annuity`, which is in years."""

    option_type: OptionType = "call"
    annuity: Annuity | Literal["curves"] = Field(
        default=1.0, description="`curves` for the swap's own."
    )
