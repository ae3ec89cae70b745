"""One run of Levenberg-Marquardt, and its outcome."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pricing.kernels.fitting.closed_form_fit import ClosedFormFit
from pricing.kernels.fitting.least_squares import fit_closed_form, levenberg_marquardt
from pricing.kernels.jit import Floats

Residuals = Callable[[Floats], Floats]  # in basis points, with NaN where undefined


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


def minimise(
    residuals: Residuals | ClosedFormFit, start: Floats, lower: Floats, upper: Floats, steps: int
) -> Search:
    run = fit_closed_form if isinstance(residuals, ClosedFormFit) else levenberg_marquardt
    return Search(*run(residuals, start, lower, upper, steps))
