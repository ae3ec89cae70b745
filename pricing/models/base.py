"""What all models share: checked parameters, and the way from them to a smile."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import checks
from pricing.core.checks import Range
from pricing.core.errors import InvalidInputError, MethodUndefinedError, Notice
from pricing.core.numerics import DEFAULT_NUMERICS, Numerics
from pricing.methods import FALLBACKS, METHODS
from pricing.methods.combinations import WeightedSum
from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.g_cache import SHARED_G_CACHE
from pricing.smiles.smile import Smile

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

    def _with(self, **valid: float) -> Self:
        """`dataclasses.replace` without the checks, which take ten times as long."""
        model = object.__new__(type(self))
        object.__setattr__(model, "__dict__", self.__dict__ | valid)
        return model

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
        parts, price = self._parts(), methods[method]
        if len(parts) == 1:
            smile = price(parts[0][1], setting)
        else:
            smile = WeightedSum(
                [
                    (weight, price(dynamics, Setting(*setting[:4], part) if part else setting))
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
