"""The model object."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.common import Request, Shift

Alpha = Annotated[float, Field(ge=1e-12, le=1e6, description="Initial vol.")]
Beta = Annotated[float, Field(ge=0, le=1, description="The power of the rate in its vol.")]
FreeBeta = Annotated[float, Field(ge=0, lt=0.5, description="The power of |rate| in its vol.")]
Rho = Annotated[float, Field(gt=-1, lt=1, description="Correlation of the rate and its vol.")]
Nu = Annotated[float, Field(ge=0, le=100, description="Vol of vol.")]
Probability = Annotated[float, Field(ge=0, le=1, description="The weight of the first part.")]
Boundary = Literal["free", "absorbing", "reflecting"]
ModelType = Literal["free", "normal", "mixture", "shifted", "cev"]


class FreeModel(Request):
    """Free-boundary SABR: dF = v |F|^beta dW."""

    type: Literal["free"]
    method: Literal["analytic", "map", "hagan"] | None = None
    alpha: Alpha
    beta: FreeBeta
    rho: Rho
    nu: Nu


class NormalModel(Request):
    """Normal SABR: dF = v dW."""

    type: Literal["normal"]
    method: Literal["analytic", "hagan"] | None = None
    alpha: Alpha
    rho: Rho
    nu: Nu


class MixtureModel(Request):
    """With probability p a zero-correlation free SABR, and otherwise a normal SABR."""

    type: Literal["mixture"]
    method: Literal["analytic"] | None = None
    alpha1: Alpha
    beta1: FreeBeta
    nu1: Nu
    alpha2: Alpha
    rho2: Rho
    nu2: Nu
    p: Probability


class ShiftedModel(Request):
    """Shifted SABR: dF = v (F + shift)^beta dW, absorbed at -shift."""

    type: Literal["shifted"]
    method: (
        Literal[
            "hagan",
            "hagan_lognormal",
            "lesniewski_normal",
            "lesniewski_lognormal",
            "floch_kennedy",
            "analytic",
        ]
        | None
    ) = None
    alpha: Alpha
    beta: Beta
    rho: Rho
    nu: Nu
    shift: Shift = 0.0


class CevModel(Request):
    """dF = alpha |F|^beta dW. Only the absorbing boundary allows a beta of 0.5 or more."""

    type: Literal["cev"]
    method: Literal["analytic"] | None = None
    alpha: Alpha
    beta: Beta
    boundary: Boundary = "free"


Model = Annotated[
    FreeModel | NormalModel | MixtureModel | ShiftedModel | CevModel, Field(discriminator="type")
]


class PartialModel(Request):
    """Some of the fields of a model object."""

    type: ModelType | None = None
    method: str | None = Field(default=None, max_length=40)
    alpha: Alpha | None = None
    beta: Beta | None = None
    rho: Rho | None = None
    nu: Nu | None = None
    shift: Shift | None = None
    boundary: Boundary | None = None
    alpha1: Alpha | None = None
    beta1: FreeBeta | None = None
    nu1: Nu | None = None
    alpha2: Alpha | None = None
    rho2: Rho | None = None
    nu2: Nu | None = None
    p: Probability | None = None


class ModelToFit(PartialModel):
    """A model's type, with only the parameters that are to be held fixed."""

    type: ModelType
