"""`Smile`: the options on one forward at one expiry, whatever the model and the method."""

import math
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

    Each method takes strikes and returns a flat array in their order, with NaN where a number does
    not exist. `quote` and `distribution` also say why. Rates and vols are decimals, and `expiry` is
    in years. `numerics` are those used, defaults included.
    """

    forward: float
    expiry: float
    method: str = ""
    numerics: Numerics | None = None
    warnings: tuple[Notice, ...] = ()

    def __init__(self, pricer: Pricer, method: str) -> None:
        self.pricer, self.method = pricer, method
        self.forward, self.expiry = pricer.forward, pricer.expiry
        self.numerics, self.warnings = pricer.numerics, pricer.warnings

    def time_values(self, strikes: ArrayLike) -> Floats:
        """Undiscounted call prices less their intrinsic values, in units of the rate."""
        return self.pricer.time_values(checks.as_strikes(strikes))

    def prices(
        self, strikes: ArrayLike, *, option_type: OptionType = "call", annuity: float = 1.0
    ) -> Floats:
        """For a unit of notional: the mean payoff, as a decimal rate, times `annuity` in years."""
        checked, sign = checks.as_strikes(strikes), checks.option_sign(option_type)
        pricer = self.pricer
        values = pricer.time_values(checked) if sign > 0 else pricer.put_time_values(checked)
        annuity = checks.ANNUITY.check(annuity, "annuity")
        return add_intrinsic(values, self.forward, checked, sign, annuity)

    def normal_vols(self, strikes: ArrayLike) -> Floats:
        """Bachelier's vols for a year, as decimals: 0.0057 is 57 bp."""
        return self.pricer.normal_vols(checks.as_strikes(strikes))

    def black_vols(self, strikes: ArrayLike, *, black_shift: float) -> Floats:
        """Black's vols of the rate plus `black_shift`, as decimals: 0.25 is 25%."""
        checked = checks.as_strikes(strikes)
        shift = checks.check_black_shift(self.forward, black_shift)
        return self.pricer.black_vols(checked, None, shift)

    def quote(
        self,
        strikes: ArrayLike,
        *,
        option_type: OptionType = "call",
        annuity: float = 1.0,
        black_shift: float | None = None,
    ) -> Quotes:
        """Time values, prices and vols together, as decimals, with the reason for any gap."""
        checked, sign = checks.as_strikes(strikes), checks.option_sign(option_type)
        pricer, annuity = self.pricer, checks.ANNUITY.check(annuity, "annuity")
        values, logs, vols = pricer.values_and_vols(checked, sign)
        warnings = [*self.warnings, *pricer.solved_warnings()]
        warnings += explain_gaps(checked, vols, pricer.why_no_price)
        black_vols = None
        if black_shift is not None:
            shift = checks.check_black_shift(self.forward, black_shift)
            black_vols = pricer.black_vols(checked, logs, shift)
            black_vols[np.isnan(vols)] = np.nan
            warnings += missing_black_vols(checked, vols, black_vols, shift)
        prices = add_intrinsic(values, self.forward, checked, sign, annuity)
        quotes = Quotes(values, prices, vols, black_vols, warnings)
        if pricer.traits.kind == "paths":
            quotes.standard_errors = annuity * pricer.standard_errors(checked, sign)
        pricer.qualify(quotes, checked)
        return quotes

    def distribution(self, strikes: ArrayLike) -> Distribution:
        """The density and the CDF at these rates, which are decimals, and any point masses."""
        pricer, checked = self.pricer, checks.as_strikes(strikes)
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
