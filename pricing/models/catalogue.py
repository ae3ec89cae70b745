"""The models, as data."""

from dataclasses import dataclass
from typing import ClassVar, get_args

from pricing.core import checks
from pricing.core.checks import Range
from pricing.core.errors import InvalidInputError
from pricing.models.base import Model
from pricing.smiles.dynamics import Boundary, Dynamics, Setting
from pricing.smiles.smile import Smile

ALPHA = Range(1e-12, 1e6)
BETA = Range(0.0, 1.0)
FREE_BETA = Range(0.0, 0.5, open_high=True)
RHO = Range(-1.0, 1.0, open_low=True, open_high=True)
NU = Range(0.0, 100.0)
PROBABILITY = Range(0.0, 1.0)
KAPPA = Range(0.0, 100.0)
THETA = Range(0.0, ALPHA.high)


@dataclass(frozen=True, kw_only=True)
class FreeSabr(Model):
    """Free-boundary SABR: dF = v |F|^beta dW, and the rate passes through zero."""

    type = "free"
    _ranges: ClassVar = {"alpha": ALPHA, "beta": FREE_BETA, "rho": RHO, "nu": NU}

    alpha: float
    beta: float
    rho: float
    nu: float

    def _parts(self) -> list[tuple[float, Dynamics]]:
        return [(1.0, Dynamics(self.alpha, self.beta, self.rho, self.nu))]


@dataclass(frozen=True, kw_only=True)
class NormalSabr(Model):
    """Normal SABR: dF = v dW.

    >>> smile = NormalSabr(alpha=0.0057, rho=0.6, nu=0.9).smile(forward=-0.0011, expiry=1.0)
    >>> smile.normal_vols([-0.003, 0.0089]).round(6)
    array([0.005465, 0.008708])
    """

    type = "normal"
    _ranges: ClassVar = {"alpha": ALPHA, "rho": RHO, "nu": NU}

    alpha: float
    rho: float
    nu: float

    def _parts(self) -> list[tuple[float, Dynamics]]:
        return [(1.0, Dynamics(self.alpha, 0.0, self.rho, self.nu))]


@dataclass(frozen=True, kw_only=True)
class MixtureSabr(Model):
    """With probability p a zero-correlation free SABR, and otherwise a normal SABR."""

    type = "mixture"
    _vol_names = ("alpha1", "alpha2")
    _ranges: ClassVar = {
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

    def _parts(self) -> list[tuple[float, Dynamics]]:
        return [
            (self.p, Dynamics(self.alpha1, self.beta1, 0.0, self.nu1)),
            (1.0 - self.p, Dynamics(self.alpha2, 0.0, self.rho2, self.nu2)),
        ]

    def _vol_per_rate(self, forward: float) -> dict[str, float]:
        return {"alpha2": self.rho2 * self.nu2}


@dataclass(frozen=True, kw_only=True)
class ShiftedSabr(Model):
    """Shifted SABR: dF = v (F + shift)^beta dW, absorbed at -shift. Shift 0 is classic SABR."""

    type = "shifted"
    _ranges: ClassVar = {"alpha": ALPHA, "beta": BETA, "rho": RHO, "nu": NU, "shift": checks.SHIFT}

    alpha: float
    beta: float
    rho: float
    nu: float
    shift: float = 0.0

    def _smile(self, setting: Setting) -> Smile:
        if setting.forward + self.shift <= 0:
            raise InvalidInputError(
                f"forward + shift must be positive, but the forward is {setting.forward} and the "
                f"shift is {self.shift}. Raise the shift, or use the free, normal or mixture "
                "model, which need none.",
                "model",
                "shift",
            )
        return super()._smile(setting)

    def _parts(self) -> list[tuple[float, Dynamics]]:
        return [(1.0, Dynamics(self.alpha, self.beta, self.rho, self.nu, "absorbing", self.shift))]


@dataclass(frozen=True, kw_only=True)
class LambdaSabr(ShiftedSabr):
    """Shifted SABR whose vol reverts: dv = kappa (theta - v) dt + nu v dZ."""

    type = "lambda"
    _vol_names = ("alpha", "theta")
    _ranges: ClassVar = ShiftedSabr._ranges | {"kappa": KAPPA, "theta": THETA}

    kappa: float
    theta: float

    def _parts(self) -> list[tuple[float, Dynamics]]:
        return [(1.0, super()._parts()[0][1]._replace(kappa=self.kappa, theta=self.theta))]


@dataclass(frozen=True, kw_only=True)
class Cev(Model):
    """Constant elasticity of variance: dF = alpha |F|^beta dW, with a choice of rule at zero."""

    type = "cev"
    _ranges: ClassVar = {"alpha": ALPHA, "beta": BETA}

    alpha: float
    beta: float
    boundary: Boundary = "free"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.boundary not in get_args(Boundary):
            raise InvalidInputError(
                f"boundary is {self.boundary!r}. Choose from {', '.join(get_args(Boundary))}.",
                "model",
                "boundary",
            )
        if self.boundary != "absorbing" and self.beta >= 0.5:
            raise InvalidInputError(
                f"beta is {self.beta}, but a {self.boundary} boundary exists only for beta below "
                "0.5. Lower beta, or use the absorbing boundary.",
                "model",
                "beta",
            )

    def _smile(self, setting: Setting) -> Smile:
        forward = setting.forward
        if self.boundary != "free" and (
            forward < 0 or (forward, self.boundary) == (0, "absorbing")
        ):
            raise InvalidInputError(
                f"The forward is {forward}, but a rate with a boundary that is {self.boundary} "
                "lives above zero. Use the free boundary.",
                "forward",
            )
        return super()._smile(setting)

    def _parts(self) -> list[tuple[float, Dynamics]]:
        return [(1.0, Dynamics(self.alpha, self.beta, 0.0, 0.0, self.boundary))]


MODEL_TYPES: dict[str, type[Model]] = {
    model.type: model for model in (FreeSabr, NormalSabr, MixtureSabr, ShiftedSabr, Cev, LambdaSabr)
}
