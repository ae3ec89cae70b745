"""What all models share: checked parameters, and the way from them to a smile."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import checks
from pricing.core.checks import Range
from pricing.core.errors import InvalidInputError, MethodUndefinedError, Notice
from pricing.core.numerics import DEFAULT_NUMERICS, Numerics
from pricing.methods.combinations import WeightedSum
from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.g_cache import SHARED_G_CACHE
from pricing.smiles.pricer import Method, Pricer
from pricing.smiles.smile import Smile

_MOST_PROBES = 100


def _prices_all(pricer: Pricer, strikes: ArrayLike) -> bool:
    """Gaps are ranges of strikes, so an even sample with both ends finds them."""
    ordered = np.sort(checks.as_strikes(strikes))
    probes = np.append(ordered[:: 1 + ordered.size // _MOST_PROBES], ordered[-1:])
    return not np.isnan(pricer.log_time_values(probes)).any()


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """Parameters, and the method that prices them. With `method` left out, the type's default.

    Rates are decimals and times are years, so alpha |F|^beta is about a normal vol such as 0.0057,
    and nu is a lognormal vol such as 0.4.
    """

    type: ClassVar[str]
    methods: ClassVar[Mapping[str, Method]]
    ranges: ClassVar[Mapping[str, Range]]
    vol_names: ClassVar[tuple[str, ...]] = ("alpha",)  # the parameters that scale with the vol

    method: str | None = None

    def __post_init__(self) -> None:
        for name, allowed in self.ranges.items():
            value = getattr(self, name)
            if not (value.__class__ is float and allowed.low < value < allowed.high):
                object.__setattr__(self, name, allowed.check(value, "model", name))
        if self.method is not None:
            self.method_named(self.method)

    @classmethod
    def method_named(cls, name: str | None) -> Method:
        """That line of the table of methods, or for None the default."""
        if name is None:
            return next(iter(cls.methods.values()))
        if name not in cls.methods:
            raise InvalidInputError(
                f"The {cls.type} model has no method {name!r}. "
                f"Choose from {', '.join(cls.methods)}.",
                "model",
                "method",
            )
        return cls.methods[name]

    @property
    def parameters(self) -> dict[str, float]:
        """The numbers among the fields, by name."""
        return {name: getattr(self, name) for name in self.ranges}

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
        method = self.method_named(self.method)
        if self.method is None and method.fallback:
            smile = self._default_or_fallback(method, method.fallback, setting, strikes)
        else:
            smile = Smile(self.pricer(setting, method), method.name)
        if numerics is not None:
            smile.warnings += numerics.unused(smile.method, smile.numerics)
        return smile

    def _default_or_fallback(
        self, method: Method, fallback: Method, setting: Setting, strikes: ArrayLike | None
    ) -> Smile:
        try:
            pricer = self.pricer(setting, method)
            if strikes is None or pricer.is_exact or _prices_all(pricer, strikes):
                return Smile(pricer, method.name)
        except MethodUndefinedError:
            pass
        try:
            stand_in = Smile(self.pricer(setting, fallback), fallback.name)
        except MethodUndefinedError:
            return Smile(self.pricer(setting, method), method.name)
        message = f"The default method is undefined here, so {stand_in.method} is used."
        stand_in.warnings += (Notice("method_changed", message),)
        return stand_in

    def pricer(self, setting: Setting, method: Method) -> Pricer:
        """`method` at work on this model, for the core. The setting is taken as checked."""
        self.check_forward(setting.forward)
        parts, price = self.parts(), method.pricer
        if len(parts) == 1:
            return price(parts[0][1], setting)
        return WeightedSum(
            [
                (weight, price(dynamics, Setting(*setting[:4], part) if part else setting))
                for part, (weight, dynamics) in enumerate(parts)
                if weight > 0
            ]
        )

    def check_forward(self, forward: float) -> None:  # noqa: B027
        """Refuse a forward, as a decimal, that the rate cannot start from."""

    def vol_per_rate(self, forward: float) -> dict[str, float]:
        """The mean move of each initial vol that comes with a unit move of the rate."""
        ((_, dynamics),) = self.parts()
        local, joint = abs(forward + dynamics.shift) ** dynamics.beta, dynamics.rho * dynamics.nu
        return {"alpha": joint / local if local else math.nan} if joint else {}

    @abstractmethod
    def parts(self) -> list[tuple[float, Dynamics]]:
        """The diffusions that the rate may follow, each with its probability."""


AnyModel = TypeVar("AnyModel", bound=Model)


def with_valid(model: AnyModel, values: dict[str, float | str]) -> AnyModel:
    """`dataclasses.replace` without the checks, which take ten times as long."""
    copy = object.__new__(type(model))
    object.__setattr__(copy, "__dict__", model.__dict__ | values)
    return copy
