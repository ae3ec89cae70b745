"""The models, as data. Each lists its methods, the default first."""

from dataclasses import dataclass
from typing import ClassVar, Literal, get_args

from pricing.core import checks
from pricing.core.checks import Range
from pricing.core.errors import InvalidInputError
from pricing.methods import Method, method_table
from pricing.methods.analytic.mapped import ANALYTIC, EXACT, MAP
from pricing.methods.formulas import expansions
from pricing.methods.formulas.barrier import HAGAN_2016_BARRIER
from pricing.methods.formulas.collocation import COLLOCATION, COLLOCATION_CUBIC
from pricing.methods.formulas.short_maturity import SHORT_MATURITY_LOGNORMAL, SHORT_MATURITY_NORMAL
from pricing.methods.grids.asymptotic_density import ASYMPTOTIC_DENSITY
from pricing.methods.grids.density_pde import DENSITY_PDE
from pricing.methods.grids.doust import DOUST
from pricing.methods.grids.pde import PDE
from pricing.methods.grids.zabr import LOCAL_VOL, ONE_STEP
from pricing.methods.paths.monte_carlo import MONTE_CARLO
from pricing.models.base import MODEL_TYPES, Model
from pricing.smiles.dynamics import Boundary, Dynamics

ALPHA = Range(1e-12, 1e6)
BETA = Range(0.0, 1.0)
FREE_BETA = Range(0.0, 0.5, open_high=True)
RHO = Range(-1.0, 1.0, open_low=True, open_high=True)
NU = Range(0.0, 100.0)
PROBABILITY = Range(0.0, 1.0)
KAPPA = Range(0.0, 100.0)
GAMMA = Range(0.0, 2.0, open_high=True)
THETA = Range(0.0, ALPHA.high)
_ENGINES = (DENSITY_PDE, PDE, MONTE_CARLO)


@dataclass(frozen=True, kw_only=True)
class FreeSabr(Model):
    """Free-boundary SABR: dF = v |F|^beta dW, and the rate passes through zero.

    The vol v starts at `alpha`, and has the yearly lognormal vol `nu` and the correlation `rho`
    with the rate. Rates are decimals, so alpha |F|^beta is about the normal vol. The default method
    is the true model: `analytic` where that is exact, and else `pde`.
    """

    type = "free"
    methods = method_table(ANALYTIC, MAP, expansions.FREE_HAGAN, *_ENGINES)
    exact_case: ClassVar = {"beta": 0.0, "method": "analytic"}
    ranges: ClassVar = {"alpha": ALPHA, "beta": FREE_BETA, "rho": RHO, "nu": NU}

    alpha: float
    beta: float
    rho: float
    nu: float

    def parts(self) -> list[tuple[float, Dynamics]]:
        return [(1.0, Dynamics(self.alpha, self.beta, self.rho, self.nu))]

    def chosen_method(self) -> Method:
        if self.method is None and self.beta and self.rho and self.nu:  # No formula is exact.
            return self.methods["pde"]
        return super().chosen_method()


@dataclass(frozen=True, kw_only=True)
class NormalSabr(Model):
    """Normal SABR: dF = v dW, where v starts at `alpha`, a normal vol as a decimal.

    >>> smile = NormalSabr(alpha=0.0057, rho=0.6, nu=0.9).smile(forward=-0.0011, expiry=1.0)
    >>> smile.normal_vols([-0.003, 0.0089]).round(6)
    array([0.005465, 0.008708])
    """

    type = "normal"
    methods = method_table(EXACT, expansions.FREE_HAGAN, *_ENGINES)
    ranges: ClassVar = {"alpha": ALPHA, "rho": RHO, "nu": NU}

    alpha: float
    rho: float
    nu: float

    def parts(self) -> list[tuple[float, Dynamics]]:
        return [(1.0, Dynamics(self.alpha, 0.0, self.rho, self.nu))]


@dataclass(frozen=True, kw_only=True)
class MixtureSabr(Model):
    """With probability p a zero-correlation free SABR, and otherwise a normal SABR.

    Parameters that end in 1 are those of `FreeSabr`, and in 2 of `NormalSabr`, in their units.
    """

    type = "mixture"
    methods = method_table(EXACT, MONTE_CARLO)
    vol_names = ("alpha1", "alpha2")
    ranges: ClassVar = {
        "alpha1": ALPHA, "beta1": FREE_BETA, "nu1": NU,
        "alpha2": ALPHA, "rho2": RHO, "nu2": NU, "p": PROBABILITY,
    }  # fmt: skip

    alpha1: float
    beta1: float
    nu1: float
    alpha2: float
    rho2: float
    nu2: float
    p: float

    def parts(self) -> list[tuple[float, Dynamics]]:
        return [
            (self.p, Dynamics(self.alpha1, self.beta1, 0.0, self.nu1)),
            (1.0 - self.p, Dynamics(self.alpha2, 0.0, self.rho2, self.nu2)),
        ]

    def vol_per_rate(self, forward: float) -> dict[str, float]:
        return {"alpha2": self.rho2 * self.nu2}


@dataclass(frozen=True, kw_only=True)
class ShiftedSabr(Model):
    """Shifted SABR: dF = v (F + shift)^beta dW, absorbed at -shift. Shift 0 is classic SABR.

    Rates and `shift` are decimals, so alpha (F + shift)^beta is about the normal vol.
    """

    type = "shifted"
    methods = method_table(
        expansions.HAGAN,
        expansions.HAGAN_LOGNORMAL,
        expansions.LESNIEWSKI_NORMAL,
        expansions.LESNIEWSKI_LOGNORMAL,
        expansions.FLOCH_KENNEDY,
        expansions.FLOCH_KENNEDY_LINEAR,
        expansions.HAGAN_2002_NORMAL,
        expansions.OBLOJ,
        expansions.HAGAN_2016,
        HAGAN_2016_BARRIER,
        expansions.PAULOT,
        COLLOCATION,
        COLLOCATION_CUBIC,
        DOUST,
        ANALYTIC,
        ASYMPTOTIC_DENSITY,
        *_ENGINES,
    )
    exact_case: ClassVar = {"rho": 0.0, "method": "analytic"}
    ranges: ClassVar = {"alpha": ALPHA, "beta": BETA, "rho": RHO, "nu": NU, "shift": checks.SHIFT}

    alpha: float
    beta: float
    rho: float
    nu: float
    shift: float = 0.0

    def check_forward(self, forward: float) -> None:
        if forward + self.shift <= 0:
            raise InvalidInputError(
                f"forward + shift must be positive, but the forward is {forward} and the "
                f"shift is {self.shift}. Raise the shift, or use the free, normal or mixture "
                "model, which need none.",
                "model",
                "shift",
            )

    def parts(self) -> list[tuple[float, Dynamics]]:
        return [(1.0, Dynamics(self.alpha, self.beta, self.rho, self.nu, "absorbing", self.shift))]


@dataclass(frozen=True, kw_only=True)
class LambdaSabr(ShiftedSabr):
    """Shifted SABR whose vol reverts: dv = kappa (theta - v) dt + nu v dZ.

    `kappa` is a speed for a year, and `theta` is in the units of `alpha`.
    """

    type = "lambda"
    methods = method_table(PDE, MONTE_CARLO)
    exact_case: ClassVar = {}
    vol_names = ("alpha", "theta")
    is_plain = False
    ranges: ClassVar = ShiftedSabr.ranges | {"kappa": KAPPA, "theta": THETA}

    kappa: float
    theta: float

    def parts(self) -> list[tuple[float, Dynamics]]:
        return [(1.0, super().parts()[0][1]._replace(kappa=self.kappa, theta=self.theta))]


@dataclass(frozen=True, kw_only=True)
class Zabr(ShiftedSabr):
    """ZABR: dF = alpha z |F + shift|^beta dW and dz = nu z^gamma dZ, from z = 1.

    The units are those of `ShiftedSabr`, which has gamma = 1. A larger gamma lifts the far wings.
    With the free boundary the rate passes through -shift.
    """

    type = "zabr"
    methods = method_table(ONE_STEP, LOCAL_VOL, SHORT_MATURITY_NORMAL, SHORT_MATURITY_LOGNORMAL)
    exact_case: ClassVar = {}
    is_plain = False
    ranges: ClassVar = ShiftedSabr.ranges | {"gamma": GAMMA}

    gamma: float
    boundary: Literal["absorbing", "free"] = "absorbing"

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_boundary(self.boundary, ("absorbing", "free"), self.beta)

    def check_forward(self, forward: float) -> None:
        if self.boundary != "free":
            super().check_forward(forward)

    def parts(self) -> list[tuple[float, Dynamics]]:
        return [(1.0, super().parts()[0][1]._replace(boundary=self.boundary, gamma=self.gamma))]


@dataclass(frozen=True, kw_only=True)
class Cev(Model):
    """Constant elasticity of variance: dF = alpha |F|^beta dW, with a choice of rule at zero.

    Rates are decimals, so alpha |F|^beta is about the normal vol.
    """

    type = "cev"
    methods = method_table(ANALYTIC, MONTE_CARLO)
    ranges: ClassVar = {"alpha": ALPHA, "beta": BETA}

    alpha: float
    beta: float
    boundary: Boundary = "free"

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_boundary(self.boundary, get_args(Boundary), self.beta)

    def check_forward(self, forward: float) -> None:
        if self.boundary != "free" and (
            forward < 0 or (forward, self.boundary) == (0, "absorbing")
        ):
            raise InvalidInputError(
                f"The forward is {forward}, but a rate with a boundary that is {self.boundary} "
                "lives above zero. Use the free boundary.",
                "forward",
            )

    def parts(self) -> list[tuple[float, Dynamics]]:
        return [(1.0, Dynamics(self.alpha, self.beta, 0.0, 0.0, self.boundary))]


def _check_boundary(boundary: str, allowed: tuple[str, ...], beta: float) -> None:
    if boundary not in allowed:
        message = f"boundary is {boundary!r}. Choose from {', '.join(allowed)}."
        raise InvalidInputError(message, "model", "boundary")
    if boundary != "absorbing" and beta >= 0.5:
        raise InvalidInputError(
            f"beta is {beta}, but a {boundary} boundary exists only for beta below 0.5. "
            "Lower beta, or use the absorbing boundary.",
            "model",
            "beta",
        )


_KINDS = (FreeSabr, NormalSabr, MixtureSabr, ShiftedSabr, Cev, LambdaSabr, Zabr)
MODEL_TYPES.update({kind.type: kind for kind in _KINDS})
