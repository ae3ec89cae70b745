"""`Smile`: the options on one forward at one expiry, whatever the model and the method."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import checks
from pricing.core.errors import AccuracyWarning, Notice
from pricing.core.numerics import Numerics
from pricing.core.payoffs import OptionType, by_side, legs, option_signs, values_and_prices
from pricing.core.quotes import Quotes, explain_gaps, missing_black_vols
from pricing.core.shapes import any_shape
from pricing.core.units import doubtful_shift, doubtful_strike
from pricing.kernels.jit import Floats
from pricing.smiles.pricer import PointMass, Pricer


@dataclass(frozen=True, slots=True)
class Distribution:
    """The law of the rate at expiry. Densities are per unit of rate, as a decimal.

    `cdf` is P(F <= strike), point masses included.
    """

    densities: Floats
    cdf: Floats
    point_masses: list[PointMass]
    warnings: list[Notice]


class Smile:
    """Options on one forward at one expiry. Get one from `Model.smile` or `Cube.smile`.

    Each method takes strikes and returns an array of their shape, with NaN where a number does
    not exist. `quote` and `distribution` also say why, and the others raise an `AccuracyWarning`
    where an approximation knows that it is off. Rates and vols are decimals, and `expiry` is in
    years. `numerics` are those used, defaults included.
    """

    forward: float
    expiry: float
    method: str = ""
    numerics: Numerics | None = None
    warnings: tuple[Notice, ...] = ()

    def __init__(self, pricer: Pricer, method: str, model: Any = None) -> None:
        self.pricer, self.method, self.model = pricer, method, model
        self.forward, self.expiry = pricer.forward, pricer.expiry
        self.numerics, self.warnings = pricer.numerics, pricer.warnings

    def __repr__(self) -> str:
        return f"<Smile by {self.method} at forward {self.forward:g} and expiry {self.expiry:g}>"

    @any_shape
    def time_values(self, strikes: ArrayLike) -> Floats:
        """Undiscounted call prices less their intrinsic values, in units of the rate."""
        return self.pricer.time_values(self._heeded(strikes))

    @any_shape
    def prices(
        self, strikes: ArrayLike, *, option_type: OptionType = "call", annuity: float = 1.0
    ) -> Floats:
        """For a unit of notional: the mean payoff, as a decimal rate, times `annuity` in years."""
        checked, annuity = self._heeded(strikes), checks.ANNUITY.check(annuity, "annuity")
        signs = option_signs(option_type, self.forward, checked)
        values = self.pricer.leg_time_values(checked, signs)
        return values_and_prices(values, signs, self.forward, checked, annuity)[1]

    @any_shape
    def normal_vols(self, strikes: ArrayLike) -> Floats:
        """Bachelier's vols for a year, as decimals: 0.0057 is 57 bp."""
        return self.pricer.normal_vols(self._heeded(strikes))

    @any_shape
    def black_vols(self, strikes: ArrayLike, *, black_shift: float) -> Floats:
        """Black's vols of the rate plus `black_shift`, as decimals: 0.25 is 25%."""
        shift = checks.check_black_shift(self.forward, black_shift)
        return self.pricer.black_vols(self._heeded(strikes), None, shift)

    @any_shape
    def quote(
        self,
        strikes: ArrayLike,
        *,
        option_type: OptionType = "call",
        annuity: float = 1.0,
        black_shift: float | None = None,
    ) -> Quotes:
        """Time values, prices and vols together, as decimals, with the reason for any gap."""
        checked = checks.as_strikes(strikes)
        signs = option_signs(option_type, self.forward, checked)
        pricer, annuity = self.pricer, checks.ANNUITY.check(annuity, "annuity")
        values, logs, vols = pricer.leg_values_and_vols(checked, signs)
        warnings = [*self.warnings, *pricer.solved_warnings()]
        warnings += explain_gaps(checked, vols, pricer.why_no_price)
        black_vols = None
        if black_shift is not None:
            shift = checks.check_black_shift(self.forward, black_shift)
            black_vols = pricer.black_vols(checked, logs, shift)
            black_vols[np.isnan(vols)] = np.nan
            warnings += missing_black_vols(checked, vols, black_vols, shift)
            warnings += doubtful_shift("black_shift", shift, self.forward)
        quotes = Quotes(values, values, vols, black_vols, warnings)
        pricer.qualify(quotes, checked)
        quotes.time_values, quotes.prices = values_and_prices(
            values, signs, self.forward, checked, annuity
        )
        if pricer.traits.kind == "paths":
            errors = by_side(partial(pricer.standard_errors, checked), signs)
            quotes.standard_errors = annuity * legs(signs) * errors
        if checked.size and abs(checked[0]) > 1:  # Strikes in another unit would all be so large.
            warnings += self._doubts_about_strikes(checked)
        return quotes

    @any_shape
    def distribution(self, strikes: ArrayLike) -> Distribution:
        """The density and the CDF at these rates, which are decimals, and any point masses."""
        pricer, checked = self.pricer.for_densities(), checks.as_strikes(strikes)
        slopes, densities = pricer.slopes_and_densities(checked)
        slopes[np.isinf(slopes)] = densities[np.isinf(densities)] = np.nan
        cdf, masses = slopes + (checked >= self.forward), pricer.point_masses()
        warnings = [
            *self.warnings,
            *pricer.solved_warnings(),
            *pricer.doubts(checked),
            *explain_gaps(checked, densities + slopes, pricer.why_no_density),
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
        return self.pricer.estimated_seconds(strike_count)

    def _heeded(self, strikes: ArrayLike) -> Floats:
        """Checked, for a bare array, which cannot carry the warning of an approximation's error."""
        checked, pricer = checks.as_strikes(strikes), self.pricer
        for notice in (*self.warnings, *pricer.solved_warnings(), *pricer.doubts(checked)):
            if notice.code == "inaccurate_approximation":
                warn(notice.message, AccuracyWarning, stacklevel=4)  # past any_shape
        return checked

    def _doubts_about_strikes(self, strikes: Floats) -> list[Notice]:
        vol = float(self.pricer.normal_vols(np.array([self.forward]))[0])
        nearest = float(strikes[np.abs(strikes - self.forward).argmin()])
        return doubtful_strike(nearest, self.forward, vol)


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
