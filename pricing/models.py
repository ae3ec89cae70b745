"""The models, as data."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, get_args

import numpy as np
from numpy.typing import ArrayLike

from pricing import checks
from pricing.checks import Range
from pricing.dynamics import Boundary, Dynamics, Setting
from pricing.errors import InvalidInputError, MethodUndefinedError, Notice
from pricing.g_cache import SHARED_G_CACHE
from pricing.methods import FALLBACKS, METHODS
from pricing.methods.combinations import WeightedSum
from pricing.numerics import DEFAULT_NUMERICS, Numerics
from pricing.smile import Smile

ALPHA = Range(1e-12, 1e6)
BETA = Range(0.0, 1.0)
FREE_BETA = Range(0.0, 0.5, open_high=True)
RHO = Range(-1.0, 1.0, open_low=True, open_high=True)
NU = Range(0.0, 100.0)
PROBABILITY = Range(0.0, 1.0)
KAPPA = Range(0.0, 100.0)
THETA = Range(0.0, ALPHA.high)
_MOST_PROBES = 100


def _prices_all(smile: Smile, strikes: ArrayLike) -> bool:
    """Gaps are ranges of strikes, so an even sample with both ends finds them."""
    ordered = np.sort(checks.as_strikes(strikes))
    probes = np.append(ordered[:: 1 + ordered.size // _MOST_PROBES], ordered[-1:])
    return not np.isnan(smile._log_time_values(probes)).any()


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """Parameters, and the method that prices them. With `method` left out, the type's default."""

    type: ClassVar[str]
    _ranges: ClassVar[Mapping[str, Range]]
    _vol_names: ClassVar[tuple[str, ...]] = ("alpha",)

    method: str | None = None

    def __post_init__(self) -> None:
        for name, allowed in self._ranges.items():
            value = getattr(self, name)
            if not (value.__class__ is float and allowed.low < value < allowed.high):
                object.__setattr__(self, name, allowed.check(value, "model", name))
        if self.method is not None and self.method not in METHODS[self.type]:
            raise InvalidInputError(
                f"The {self.type} model has no method {self.method!r}. "
                f"Choose from {', '.join(METHODS[self.type])}.",
                "model",
                "method",
            )

    @property
    def parameters(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in self._ranges}

    def smile(
        self, *, forward: float, expiry: float, numerics: Numerics | None = None,
        strikes: ArrayLike | None = None,
    ) -> Smile:  # fmt: skip
        """This model's options on one forward at one expiry, in years. Work is done on first use.

        With `method` left out, the free model goes to `pde` if its default is undefined, for the
        whole smile or at one of `strikes`. The smile's `method` and `warnings` then say so.
        """
        forward, expiry = (
            checks.RATE.check(forward, "forward"),
            checks.EXPIRY.check(expiry, "expiry"),
        )
        setting = Setting(forward, expiry, SHARED_G_CACHE, numerics or DEFAULT_NUMERICS)
        if self.method is None and self.type in FALLBACKS:
            smile = self._default_or_fallback(setting, strikes)
        else:
            smile = self._smile(setting)
        if numerics is not None:
            smile.warnings += numerics.unused(smile.method, smile.numerics)
        return smile

    def _default_or_fallback(self, setting: Setting, strikes: ArrayLike | None) -> Smile:
        smile = None
        try:
            smile = self._smile(setting)
            if strikes is None or smile._is_exact or _prices_all(smile, strikes):
                return smile
        except MethodUndefinedError:
            pass
        try:
            stand_in = replace(self, method=FALLBACKS[self.type])._smile(setting)
        except MethodUndefinedError:
            return smile or self._smile(setting)
        message = f"The default method is undefined here, so {stand_in.method} is used."
        stand_in.warnings += (Notice("method_changed", message),)
        return stand_in

    def _smile(self, setting: Setting) -> Smile:
        methods = METHODS[self.type]
        method = self.method or next(iter(methods))
        parts = self._parts()
        if len(parts) == 1:
            smile = methods[method](parts[0][1], setting)
        else:
            smile = WeightedSum(
                [
                    (weight, methods[method](dynamics, Setting(*setting[:4], part)))
                    for part, (weight, dynamics) in enumerate(parts)
                    if weight > 0
                ]
            )
        smile.method = method
        return smile

    def _vol_per_rate(self, forward: float) -> dict[str, float]:
        """The mean move of each initial vol that comes with a unit move of the rate."""
        ((_, dynamics),) = self._parts()
        local, joint = abs(forward + dynamics.shift) ** dynamics.beta, dynamics.rho * dynamics.nu
        return {"alpha": joint / local if local else math.nan} if joint else {}

    @abstractmethod
    def _parts(self) -> list[tuple[float, Dynamics]]:
        """The diffusions that the rate may follow, each with its probability."""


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
