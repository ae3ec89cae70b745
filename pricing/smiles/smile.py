"""The one abstraction that every model and method implements."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import checks
from pricing.core.checks import OptionType
from pricing.core.errors import Notice
from pricing.core.numerics import Numerics
from pricing.core.quotes import Quotes, explain_gaps, missing_black_vols
from pricing.kernels.arithmetic.arrays import add_intrinsic
from pricing.kernels.jit import Floats
from pricing.kernels.vols import bachelier, black
from pricing.smiles.differences import strike_derivatives
from pricing.smiles.dynamics import Dynamics


@dataclass(frozen=True, slots=True)
class PointMass:
    location: float
    mass: float


@dataclass(frozen=True, slots=True)
class Distribution:
    """The law of the rate at expiry. `cdf` is P(F <= strike), point masses included."""

    densities: Floats
    cdf: Floats
    point_masses: list[PointMass]
    warnings: list[Notice]


class Smile(ABC):
    """Options on one forward at one expiry. Get one from `Model.smile`.

    Each method takes strikes and returns a flat array in their order, with NaN where a number does
    not exist. `quote` and `distribution` also say why.

    A pricing method subclasses this and gives `_log_time_values`. The other underscored members
    have defaults that it may improve on. They take checked strikes, and are for the core alone.
    """

    forward: float
    expiry: float
    method: str = ""
    numerics: Numerics | None = None  # as used, defaults included
    warnings: tuple[Notice, ...] = ()

    _lowest_rate: float = -math.inf
    _singular_rates: tuple[float, ...] = ()  # where the density is unbounded or ends
    _kinks: tuple[float, ...] = ()  # where an approximation changes formula
    _is_exact = False
    _is_martingale = True
    _is_random = False
    _probability_noise = 1e-10

    def time_values(self, strikes: ArrayLike) -> Floats:
        """Undiscounted call prices less their intrinsic values."""
        return self._time_values(checks.as_strikes(strikes))

    def prices(
        self, strikes: ArrayLike, *, option_type: OptionType = "call", annuity: float = 1.0
    ) -> Floats:
        checked, sign = checks.as_strikes(strikes), checks.option_sign(option_type)
        values = self._time_values(checked) if sign > 0 else self._put_time_values(checked)
        annuity = checks.ANNUITY.check(annuity, "annuity")
        return add_intrinsic(values, self.forward, checked, sign, annuity)

    def normal_vols(self, strikes: ArrayLike) -> Floats:
        return self._normal_vols(checks.as_strikes(strikes))

    def black_vols(self, strikes: ArrayLike, *, black_shift: float) -> Floats:
        checked = checks.as_strikes(strikes)
        shift = checks.check_black_shift(self.forward, black_shift)
        return self._black_vols(checked, None, shift)

    def quote(
        self,
        strikes: ArrayLike,
        *,
        option_type: OptionType = "call",
        annuity: float = 1.0,
        black_shift: float | None = None,
    ) -> Quotes:
        """Time values, prices and vols together, with the reason for any that is missing."""
        checked, sign = checks.as_strikes(strikes), checks.option_sign(option_type)
        annuity = checks.ANNUITY.check(annuity, "annuity")
        values, logs, vols = self._values_and_vols(checked, sign)
        warnings = [*self.warnings, *self._solved_warnings()]
        warnings += explain_gaps(checked, vols, self._why_no_price)
        black_vols = None
        if black_shift is not None:
            shift = checks.check_black_shift(self.forward, black_shift)
            black_vols = self._black_vols(checked, logs, shift)
            black_vols[np.isnan(vols)] = np.nan
            warnings += missing_black_vols(checked, vols, black_vols, shift)
        prices = add_intrinsic(values, self.forward, checked, sign, annuity)
        quotes = Quotes(values, prices, vols, black_vols, warnings)
        if self._is_random:
            quotes.standard_errors = annuity * self._standard_errors(checked, sign)
        self._qualify(quotes, checked)
        return quotes

    def distribution(self, strikes: ArrayLike) -> Distribution:
        checked = checks.as_strikes(strikes)
        slopes, densities = self._slopes_and_densities(checked)
        slopes[np.isinf(slopes)] = densities[np.isinf(densities)] = np.nan
        cdf, masses = slopes + (checked >= self.forward), self._point_masses()
        warnings = [
            *self.warnings,
            *self._solved_warnings(),
            *self._doubts_about_distribution(checked),
            *explain_gaps(checked, densities + slopes, self._why_no_density),
            *_negative_probability(checked, densities, cdf, masses),
        ]
        known = [mass for mass in masses if math.isfinite(mass.mass)]
        if len(known) < len(masses):
            where = next(mass.location for mass in masses if mass not in known)
            message = f"The method is undefined near {where:g}, so its point mass there is unknown."
            warnings.append(Notice("point_mass_undefined", f"{message} Use pde."))
        return Distribution(densities, cdf, known, warnings)

    def estimated_seconds(self, strike_count: int) -> float:
        """About how long `quote` takes, so that a caller can schedule or refuse it beforehand."""
        return 5e-6 * strike_count

    @abstractmethod
    def _log_time_values(self, strikes: Floats) -> Floats:
        """Logarithms, so that a vol exists even where the time value underflows."""

    def _time_values(self, strikes: Floats) -> Floats:
        return np.exp(self._log_time_values(strikes))

    def _put_time_values(self, strikes: Floats) -> Floats:
        return self._time_values(strikes)

    def _out_of_the_money_values(self, strikes: Floats) -> Floats:
        calls = self._time_values(strikes)
        if self._is_martingale:
            return calls
        return np.where(strikes < self.forward, self._put_time_values(strikes), calls)

    def _variance(self) -> float | None:
        """That of the rate at expiry, if it has a closed form."""
        return None

    def _normal_vols(self, strikes: Floats) -> Floats:
        return self._vols_from_logs(strikes, self._log_time_values(strikes))

    def _vols_from_logs(self, strikes: Floats, logs: Floats) -> Floats:
        vols = bachelier.bachelier_vols(self.forward, self.expiry, strikes, logs)
        if self.numerics is not None:  # Only past a barrier is a grid's or a sample's zero real.
            vols[(vols == 0) & (strikes > self._lowest_rate)] = np.nan
        return vols

    def _black_vols(self, strikes: Floats, logs: Floats | None, shift: float) -> Floats:
        logs = self._log_time_values(strikes) if logs is None else logs
        return black.black_vols(self.forward, self.expiry, shift, strikes, logs)

    def _values_and_vols(self, strikes: Floats, sign: float) -> tuple[Floats, Floats, Floats]:
        """Time values, their logarithms and normal vols, from one evaluation."""
        logs = self._log_time_values(strikes)
        return np.exp(logs), logs, self._vols_from_logs(strikes, logs)

    def _slopes_and_densities(self, strikes: Floats) -> tuple[Floats, Floats]:
        """The time value's first derivative, from the right, and the price's second."""
        return strike_derivatives(self, strikes)

    def _point_masses(self) -> list[PointMass]:
        return []

    def _standard_errors(self, strikes: Floats, sign: float) -> Floats:
        return np.zeros(strikes.size)

    def _solved_warnings(self) -> list[Notice]:
        """Those that are known only once the work is done."""
        return []

    def _qualify(self, quotes: Quotes, strikes: Floats) -> None:  # noqa: B027
        """Add what the method knows of its own error."""

    def _doubts_about_distribution(self, strikes: Floats) -> list[Notice]:
        return []

    def _place_singularity(self, dynamics: Dynamics) -> None:
        self._is_martingale = dynamics.boundary != "reflecting"
        if dynamics.boundary != "free":
            self._lowest_rate = 0.0 - dynamics.shift
        if dynamics.boundary != "free" or dynamics.beta > 0:
            self._singular_rates = (0.0 - dynamics.shift,)

    def _why_no_price(self, strike: float) -> Notice:
        return Notice(
            "precision_lost",
            "The price is too far from the money to compute to six digits in double precision.",
        )

    def _why_no_density(self, strike: float) -> Notice:
        if strike in self._singular_rates:
            return Notice("singular_density", "The density has no finite value at this rate.")
        if self._is_random or math.isnan(self._log_time_values(np.array([strike]))[0]):
            return self._why_no_price(strike)
        return Notice(
            "precision_lost",
            "The strike is too near a singular rate or the end of the method's range, or too far "
            "from the money, for the density to be computed reliably.",
        )


def _negative_probability(
    strikes: Floats, densities: Floats, cdf: Floats, masses: list[PointMass]
) -> list[Notice]:
    impossible = (densities < 0) | (np.abs(cdf - 0.5) > 0.5 + 1e-6)
    places = [*strikes[impossible], *(mass.location for mass in masses if mass.mass < 0)]
    if not places:
        return []
    return [
        Notice(
            "negative_density",
            f"The method implies negative probability at {len(places)} rate(s) from "
            f"{min(places):g} to {max(places):g}, so its prices allow arbitrage there. "
            "The normal and mixture models are free of it.",
        )
    ]
