"""The model object."""

from typing import Annotated, Literal

from pydantic import Field

from sabr_client.schemas.common import WHOLE, Rate, Request, Shift

MAX_KNOTS = 1600

Alpha = Annotated[float, Field(ge=1e-12, le=1e6, description="Initial vol.")]
Beta = Annotated[float, Field(ge=0, le=1, description="The power of the rate in its vol.")]
FreeBeta = Annotated[float, Field(ge=0, lt=0.5, description="The power of |rate| in its vol.")]
Rho = Annotated[float, Field(gt=-1, lt=1, description="Correlation of the rate and its vol.")]
Nu = Annotated[float, Field(ge=0, le=100, description="Vol of vol.")]
Probability = Annotated[float, Field(ge=0, le=1, description="The weight of the first part.")]
Boundary = Literal["free", "absorbing", "reflecting"]
ModelType = Literal["free", "normal", "mixture", "shifted", "cev", "lambda", "zabr"]
Kappa = Annotated[float, Field(ge=0, le=100, description="The speed of the vol's reversion.")]
Theta = Annotated[float, Field(ge=0, le=1e6, description="The level that the vol reverts to.")]
Gamma = Annotated[float, Field(ge=0, lt=2, description="The power of the vol in its own vol.")]


class Correction(Request):
    """What an exact fit adds to a model: a rising map of its rate at expiry, which keeps the mean.

    The map has `slopes` at `offsets`, which are distances from the forward as decimals.
    """

    offsets: list[Rate] = Field(min_length=2, max_length=MAX_KNOTS)
    slopes: list[Annotated[float, Field(ge=1e-6, le=1e6)]] = Field(max_length=MAX_KNOTS)


class Tails(Request):
    """Beyond a cutoff, which is a strike as a decimal, prices go like a power of the strike.

    The left tail needs an absorbing barrier. A fit with `cms_vol` finds `right_index` itself.
    """

    right_cutoff: Rate | None = None
    right_index: float | None = Field(default=None, gt=0, le=1000)
    left_cutoff: Rate | None = None
    left_index: float | None = Field(default=None, ge=1, le=1000)


class _Correctable(Request):
    """Any model may come from an exact fit, and may have tails."""

    correction: Correction | None = Field(default=None, exclude_if=lambda value: value is None)
    tails: Tails | None = Field(default=None, exclude_if=lambda value: value is None)


class FreeModel(_Correctable):
    """Free-boundary SABR: dF = v |F|^beta dW.

    `alpha` is in decimal rate to the power 1 - beta, per root year, and `nu` is per root year.
    """

    type: Literal["free"]
    method: Literal["analytic", "map", "hagan", "density_pde", "pde", "monte_carlo"] | None = None
    alpha: Alpha
    beta: FreeBeta
    rho: Rho
    nu: Nu


class NormalModel(_Correctable):
    """Normal SABR: dF = v dW.

    `alpha` is a normal vol, as a decimal: 0.005 is 50 bp per root year. `nu` is per root year.
    """

    type: Literal["normal"]
    method: Literal["analytic", "hagan", "density_pde", "pde", "monte_carlo"] | None = None
    alpha: Alpha
    rho: Rho
    nu: Nu


class MixtureModel(_Correctable):
    """With probability p a zero-correlation free SABR, and otherwise a normal SABR.

    `alpha1` is in decimal rate to the power 1 - beta1, and `alpha2` in decimal rate. They and the
    `nu`s are per root year.
    """

    type: Literal["mixture"]
    method: Literal["analytic", "monte_carlo"] | None = None
    alpha1: Alpha
    beta1: FreeBeta
    nu1: Nu
    alpha2: Alpha
    rho2: Rho
    nu2: Nu
    p: Probability


class ShiftedModel(_Correctable):
    """Shifted SABR: dF = v (F + shift)^beta dW, absorbed at -shift.

    `alpha` is in decimal rate to the power 1 - beta, per root year, and `nu` is per root year.
    `shift` is a decimal rate.
    """

    type: Literal["shifted"]
    method: (
        Literal[
            "hagan",
            "hagan_lognormal",
            "lesniewski_normal",
            "lesniewski_lognormal",
            "floch_kennedy",
            "floch_kennedy_linear",
            "hagan_2002_normal",
            "obloj",
            "hagan_2016",
            "hagan_2016_barrier",
            "paulot",
            "collocation",
            "collocation_cubic",
            "doust",
            "analytic",
            "asymptotic_density",
            "density_pde",
            "pde",
            "monte_carlo",
        ]
        | None
    ) = None
    alpha: Alpha
    beta: Beta
    rho: Rho
    nu: Nu
    shift: Shift = 0.0


class CevModel(_Correctable):
    """dF = alpha |F|^beta dW. Only the absorbing boundary allows a beta of 0.5 or more.

    `alpha` is in decimal rate to the power 1 - beta, per root year.
    """

    type: Literal["cev"]
    method: Literal["analytic", "monte_carlo"] | None = None
    alpha: Alpha
    beta: Beta
    boundary: Boundary = "free"


class LambdaModel(_Correctable):
    """Shifted SABR whose vol reverts: dv = kappa (theta - v) dt + nu v dZ.

    `alpha` and `theta` are in decimal rate to the power 1 - beta, per root year. `nu` is per root
    year, `kappa` is per year, and `shift` is a decimal rate.
    """

    type: Literal["lambda"]
    method: Literal["pde", "monte_carlo"] | None = None
    alpha: Alpha
    beta: Beta
    rho: Rho
    nu: Nu
    shift: Shift = 0.0
    kappa: Kappa
    theta: Theta


class ZabrModel(_Correctable):
    """ZABR: dF = alpha z |F + shift|^beta dW and dz = nu z^gamma dZ, from z = 1.

    `alpha` is in decimal rate to the power 1 - beta, per root year, and `nu` is per root year.
    `shift` is a decimal rate. The free boundary needs a beta below 0.5.
    """

    type: Literal["zabr"]
    method: (
        Literal["one_step", "local_vol", "short_maturity_normal", "short_maturity_lognormal"] | None
    ) = None
    alpha: Alpha
    beta: Beta
    rho: Rho
    nu: Nu
    shift: Shift = 0.0
    gamma: Gamma
    boundary: Literal["absorbing", "free"] = "absorbing"


Model = Annotated[
    FreeModel | NormalModel | MixtureModel | ShiftedModel | CevModel | LambdaModel | ZabrModel,
    Field(discriminator="type"),
]


class PartialModel(_Correctable):
    """Some of the fields of a model object.

    They have the units that they have there: rates are decimals, and times are years.
    """

    type: ModelType | None = None
    method: str | None = Field(default=None, max_length=40)
    alpha: Alpha | None = None
    beta: Beta | None = None
    rho: Rho | None = None
    nu: Nu | None = None
    shift: Shift | None = None
    boundary: Boundary | None = None
    kappa: Kappa | None = None
    theta: Theta | None = None
    alpha1: Alpha | None = None
    beta1: FreeBeta | None = None
    nu1: Nu | None = None
    alpha2: Alpha | None = None
    rho2: Rho | None = None
    nu2: Nu | None = None
    p: Probability | None = None
    gamma: Gamma | None = Field(default=None, exclude_if=lambda value: value is None)


class ModelToFit(PartialModel):
    """A model's type, with only the parameters that are to be held fixed.

    They have the units of a model object: rates are decimals, and times are years.
    """

    type: ModelType

    @property
    def may_use_a_grid(self) -> bool:
        """Whether the fit may price on a grid, which is far slower than a formula."""
        if self.method is None:
            return self.type in ("free", "lambda", "zabr")
        return self.method.endswith(("pde", "density", "doust", "one_step", "local_vol"))


class Numerics(Request):
    """For the numerical methods. Each has its defaults, and warns of what it has no use for.

    `std_devs` is in standard deviations. `points`, `steps`, `paths` and `threads` are counts.
    """

    scheme: str | None = Field(
        default=None,
        max_length=40,
        description="density_pde and local_vol: lawson_swayne, tr_bdf2, bdf2, rannacher, "
        "richardson, lawson_morris_gourlay, crank_nicolson. monte_carlo: bessel, and under "
        "absorption log_euler and quasi_milstein. The first is the default.",
    )
    form: Literal["density", "dupire"] | None = Field(
        default=None, description="density_pde and local_vol."
    )
    points: Annotated[int, Field(ge=16, le=100_000), WHOLE] | None = Field(
        default=None, description="On the rate's grid."
    )
    steps: Annotated[int, Field(ge=1, le=100_000), WHOLE] | None = Field(
        default=None, description="In time."
    )
    std_devs: float | None = Field(default=None, ge=1, le=20, description="The grid's half width.")
    tolerance_bp: float | None = Field(
        default=None, ge=0.001, le=10, description="pde: the error that its grid is chosen for."
    )
    paths: Annotated[int, Field(ge=100, le=100_000_000), WHOLE] | None = None
    seed: Annotated[int, Field(ge=0, le=2**53), WHOLE] | None = None
    threads: Annotated[int, Field(ge=1, le=64), WHOLE] | None = Field(
        default=None, description="Changes no result."
    )
