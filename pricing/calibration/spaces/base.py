"""A search space: the coordinates of a fit, their bounds, and where to start."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from pricing.calibration.targets import Targets
from pricing.core.errors import Notice
from pricing.kernels.fitting.guess import MOST_RHO, most_nu
from pricing.kernels.fitting.stable_fit import StableFit
from pricing.kernels.jit import Floats
from pricing.models.base import Model

LEVEL = "level"  # the normal vol alpha |F|^beta, which unlike alpha does not move with beta
Values = dict[str, float]
FitNormal = Callable[[Mapping[str, float]], Values]

# |F| is replaced by at least this in the level, the tie (15) and the weight (16) of Mixing SABR
# models, which all degenerate at a zero forward. The paper's own forward is -11 bp.
LEAST_RATE = 0.001

_MOST_FREE_BETA = 0.499


class Form(ABC):
    """A search space. Coordinates are of order one: the log level first, then scaled parameters."""

    level_names: ClassVar[tuple[str, ...]]
    scouting_steps: ClassVar[int] = 0  # if not 0, only the best starts go on after so many steps
    hasty_starts: int | None = None  # how many of its starts a search in haste tries, if not all
    keeps_first_start: ClassVar[bool] = False  # unless it fits badly, and another far better

    def __init__(self, model_type: type[Model], fixed: Mapping[str, Any], targets: Targets) -> None:
        self.model_type, self.fixed, self.targets = model_type, dict(fixed), targets
        self.method = model_type.method_named(fixed.get("method"))
        self.warnings: list[Notice] = []
        self.fits_level = self._level_is_free()
        self.names = [LEVEL] * self.fits_level + [n for n in self._shape() if n not in fixed]
        units_and_bounds = np.array([self._unit_and_bounds(name) for name in self.names])
        units, lower, upper = units_and_bounds.reshape(-1, 3).T
        self.units: list[float] = units.tolist()
        self.lower, self.upper = lower / units, upper / units

    def _level_is_free(self) -> bool:
        return not all(name in self.fixed for name in self.level_names)

    def _unit_and_bounds(self, name: str) -> tuple[float, float, float]:
        kind = name.rstrip("12")
        if kind == LEVEL:
            vols = self.targets.vols
            return 1.0, math.log(vols.min()) - 7, math.log(vols.max()) + 7
        if kind == "beta":
            wide = self.fixed.get("boundary", "absorbing" if "shift" in self._shape() else "free")
            return 1.0, 0.0, 1.0 if wide == "absorbing" else _MOST_FREE_BETA
        if kind == "rho":
            return 1.0, -MOST_RHO, MOST_RHO
        if kind == "nu":
            return self.targets.expiry**-0.5, 0.0, most_nu(self.targets.expiry)
        if kind == "shift":
            least = max(1e-4 - min(self.targets.strikes[0], self.targets.forward), 0.0)
            return 0.03, least, least + 1.0
        if kind == "kappa":
            return 1 / self.targets.expiry, 0.0, min(20 / self.targets.expiry, 100.0)
        if kind == "gamma":  # Above this ZABR's expansion fails even at a usual rho.
            return 1.0, 0.0, 1.5
        if kind == "theta":  # as a multiple of alpha
            return 1.0, 0.0, 10.0
        return 1.0, 0.0, 1.0

    def model(self, coordinates: Floats) -> Model:
        values = dict(self.fixed)
        for name, unit, coordinate in zip(
            self.names, self.units, coordinates.tolist(), strict=True
        ):
            values[name] = math.exp(coordinate) if name == LEVEL else coordinate * unit
        self._complete(values)
        return self.model_type(**values)

    def locate(self, values: Mapping[str, float]) -> Floats:
        """The nearest coordinates within the bounds."""
        coordinates = [
            math.log(values[name]) if name == LEVEL else values[name] / unit
            for name, unit in zip(self.names, self.units, strict=True)
        ]
        return np.clip(coordinates, self.lower, self.upper)

    def rate(self, values: Mapping[str, float]) -> float:
        return max(abs(self.targets.forward + values.get("shift", 0.0)), LEAST_RATE)

    def searched_values(self, parameters: Mapping[str, float]) -> Values:
        """What some or all of a model's parameters say of the searched names."""
        level = self.level_of({**self.fixed, **parameters})
        return dict(parameters) | ({LEVEL: level} if level else {})

    def quotes_needed(self) -> int:
        """With fewer, the quotes do not determine the smile."""
        return len(self.names)

    def stable_fit(self, targets: Targets, matched: int | None) -> StableFit | None:
        """The errors with penalties, if the form has any, for its own targets or bumped ones."""
        return None

    @abstractmethod
    def closed_form(self) -> int | None:
        """The kind of compiled fit that does the same as this form, if there is one."""

    @abstractmethod
    def _shape(self) -> tuple[str, ...]:
        """The parameters that are searched beside the level, unless fixed."""

    @abstractmethod
    def _complete(self, values: Values) -> None:
        """Replace the level by the parameters that follow from the searched ones."""

    @abstractmethod
    def level_of(self, parameters: Mapping[str, float]) -> float | None:
        """The level that these parameters imply, if they do."""

    @abstractmethod
    def starts(self, fit_normal: FitNormal) -> list[Values]:
        """Values of the searched names, the most promising first."""
