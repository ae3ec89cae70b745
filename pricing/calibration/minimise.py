"""One run of Levenberg-Marquardt, and its outcome."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.kernels.fitting.closed_form_fit import ClosedFormFit, roughened
from pricing.kernels.fitting.least_squares import (
    Outcome,
    fit_closed_form,
    fit_stable,
    levenberg_marquardt,
)
from pricing.kernels.fitting.stable_fit import StableFit, roughened_stable, stable_residuals
from pricing.kernels.jit import Floats

Residuals = Callable[[Floats], Floats]  # in basis points, with NaN where undefined
Objective = Residuals | ClosedFormFit | StableFit  # the last two for the compiled search

_COMPILED: dict[type, Callable[..., Outcome]] = {
    ClosedFormFit: fit_closed_form,
    StableFit: fit_stable,
}


@dataclass(frozen=True)
class StableResiduals:
    """`Residuals` that can also take many points at once."""

    fit: StableFit

    def __call__(self, points: Floats) -> Floats:
        return stable_residuals(self.fit, points.ravel()).reshape(*points.shape[:-1], -1)


def at_each(residuals: Residuals, points: Floats) -> Floats:
    """A row for each of one or more points."""
    if isinstance(residuals, StableResiduals) and points.size:
        return residuals(points)
    return np.array([residuals(point) for point in points])


class Pull(NamedTuple):
    """Springs that draw each coordinate towards an anchor."""

    anchor: Floats
    springs: Floats

    def added_to(self, residuals: Residuals) -> Residuals:
        return lambda point: np.concatenate(
            [residuals(point), self.springs * (point - self.anchor)]
        )


class Search(NamedTuple):
    point: Floats
    norm: float
    converged: bool = False
    blocked: bool = False  # at the edge of a region where the residuals are undefined
    restricted: bool = False  # they were undefined where the search should have started
    pull: Pull | None = None


def rough_version(residuals: Objective) -> Objective:
    """The same to five digits, or else the very same object."""
    if isinstance(residuals, StableFit):
        return roughened_stable(residuals)
    return roughened(residuals) if isinstance(residuals, ClosedFormFit) else residuals


def minimise(
    residuals: Objective, start: Floats, lower: Floats, upper: Floats, steps: int
) -> Search:
    run: Callable[..., Outcome] = _COMPILED.get(type(residuals), levenberg_marquardt)
    return Search(*run(residuals, start, lower, upper, steps))
