"""Beta from the backbone: the path of the vol at the money as the forward moves.

To leading order that normal vol is alpha (F + shift)^beta, so its logarithm is a line in
log(F + shift) whose slope is beta (Hagan et al. 2002).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import checks
from pricing.core.errors import InvalidInputError, Notice
from pricing.core.quotes import the_one_kind
from pricing.core.tables import Printed, Table, Tabular, warnings_table
from pricing.core.units import doubtful_forward, doubtful_shift
from pricing.kernels.jit import Floats
from pricing.models.catalogue import NU, RHO
from pricing.studies.history import daily

MIN_DAYS = 20  # With fewer, the standard error is itself too unsure.
_POSITIVE_VOL = checks.VOL._replace(open_low=True)
_ROUNDING = 1e-12
_LARGEST_USEFUL_ERROR = 0.25  # Two of these either side cover all of beta's range.
_USUAL_RHO, _HARMLESS_BIAS = 0.3, 0.05


@dataclass(frozen=True, slots=True, repr=False)
class Backbone(Tabular):
    """Beta from the changes between days, and beside it from the levels. All are pure numbers.

    An R squared is the share of the log normal vol's variance that the forward explains, after
    any correction for rho and nu. It is NaN if the vol never moves.
    """

    beta: float
    standard_error: float
    r_squared: float
    levels_beta: float
    levels_standard_error: float
    levels_r_squared: float
    days: int
    warnings: list[Notice]

    def _tables(self) -> list[Table]:
        columns: dict[str, list[str] | list[float]] = {
            "regression": ["changes", "levels"],
            "beta": [self.beta, self.levels_beta],
            "standard_error": [self.standard_error, self.levels_standard_error],
            "r_squared": [self.r_squared, self.levels_r_squared],
        }
        return [Table("backbone", columns), warnings_table((None, own) for own in self.warnings)]

    def _printed(self) -> Printed:
        heading = f"Beta from the backbone of {self.days} days."
        return Printed([heading], self._tables()[0], self.warnings)


def backbone_beta(
    *, forwards: ArrayLike, normal_vols: ArrayLike | None = None,
    black_vols: ArrayLike | None = None, shift: float = 0.0, rho: float | None = None,
    nu: float | None = None,
) -> Backbone:  # fmt: skip
    """Regress the log of the vol at the money on log(forward + shift), for 20 to 100,000 days.

    Give the days in order, with one kind of vol. Rates, vols and `shift` are decimals, and Black
    vols are those quoted with that shift.

    A vol that is correlated with the rate adds rho nu (forward + shift) / normal vol to the slope.
    Give `rho` and `nu`, the yearly vol of the vol, to take that out. They must not come from a
    smile that was fitted with an assumed beta, for the estimate would follow that beta.

    >>> forwards = np.linspace(0.01, 0.03, 30) ** 1.1
    >>> round(backbone_beta(forwards=forwards, black_vols=0.04 / forwards**0.3).beta, 9)
    0.7
    """
    name, given = the_one_kind(normal_vols=normal_vols, black_vols=black_vols)
    rates, shift = daily(forwards, "forwards", checks.RATE), checks.SHIFT.check(shift, "shift")
    vols = daily(given, name, _POSITIVE_VOL, rates.size)
    _check_forwards(rates, shift)
    if name == "black_vols":  # Their slope is beta - 1.
        vols = vols * (rates + shift)
    x, y = np.log(rates + shift), np.log(vols)
    if (rho is None) != (nu is None):
        raise InvalidInputError("Give both rho and nu, or neither.", "nu" if nu is None else "rho")
    if rho is not None and nu is not None:
        # dF / vol is the rate's own shock, and log alpha takes rho nu of it.
        y[1:] -= RHO.check(rho, "rho") * NU.check(nu, "nu") * np.cumsum(np.diff(rates) / vols[:-1])

    moves = np.diff(x)
    if moves.std() < _ROUNDING:
        message = "The forward never moves, or always by one ratio, so the backbone has no slope."
        raise InvalidInputError(message, "forwards")
    beta, r_squared, weights, shocks = _line(moves, np.diff(y))
    levels_beta, levels_r_squared, level_weights, _ = _line(x, y)
    error = _standard_error(weights, shocks)
    # Alpha wanders, so each shock stays in all later levels. The textbook error would ignore that.
    levels_error = _standard_error(np.cumsum(level_weights)[:-1], shocks)

    warnings = doubtful_shift("shift", shift, rates[0]) + doubtful_forward(rates[0], vols[0])
    warnings += _doubts(beta, error)
    if rho is None:
        warnings += _correlation_doubt(float(shocks.std() / moves.std()))
    return Backbone(
        beta, error, r_squared, levels_beta, levels_error, levels_r_squared, rates.size, warnings
    )


def _check_forwards(rates: Floats, shift: float) -> None:
    if rates.size < MIN_DAYS:
        message = f"The backbone needs at least {MIN_DAYS} days, but there are {rates.size}."
        raise InvalidInputError(message, "forwards")
    if rates.min() + shift <= 0:
        raise InvalidInputError(
            f"forward + shift must be positive, but forwards[{rates.argmin()}] is {rates.min():g} "
            f"and the shift is {shift:g}. Raise the shift.",
            "shift",
        )


def _line(x: Floats, y: Floats) -> tuple[float, float, Floats, Floats]:
    """Least squares with an intercept: the slope, R squared, each y's weight, and the residuals."""
    x, y = x - x.mean(), y - y.mean()
    weights = x / (x @ x)
    slope = float(weights @ y)
    residuals = y - slope * x
    r_squared = 1 - float(residuals @ residuals / (y @ y)) if y.std() > _ROUNDING else math.nan
    return slope, r_squared, weights, residuals


def _standard_error(weights: Floats, shocks: Floats) -> float:
    """Of a weighted sum of independent shocks, each of its own size (White 1980)."""
    return math.sqrt(np.sum((weights * shocks) ** 2) * shocks.size / (shocks.size - 2))


def _doubts(beta: float, error: float) -> list[Notice]:
    doubts = []
    if error > _LARGEST_USEFUL_ERROR:
        message = (
            f"Beta's standard error is {error:.2g}: the forward moves too little beside the vol "
            "to tell 0 from 1. Use a longer history."
        )
        doubts.append(Notice("beta_uncertain", message))
    if not 0 <= round(beta, 9) <= 1:
        message = (
            f"Beta comes out as {beta:.3g}, but a model takes 0 to 1. Check the kind of vol and "
            "the shift, and allow for rho and nu."
        )
        doubts.append(Notice("beta_out_of_range", message))
    return doubts


def _correlation_doubt(own_moves: float) -> list[Notice]:
    """`own_moves` is the residuals' size over the forward's: nu sqrt(1 - rho^2) / Black vol."""
    bias = own_moves * _USUAL_RHO / math.sqrt(1 - _USUAL_RHO**2)
    if bias < _HARMLESS_BIAS:
        return []
    message = (
        f"The vol has moves of its own, so the slope holds their correlation with the rate as well "
        f"as beta: a rho of {_USUAL_RHO} would add {bias:.2g}. Give rho and nu to take that out."
    )
    return [Notice("beta_holds_correlation", message)]
