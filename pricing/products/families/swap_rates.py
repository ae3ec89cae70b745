"""Payoffs on one swap rate or on the spread of two, which CMS and mid-curve trades are made of."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pricing.core.errors import MethodUndefinedError, PricingError
from pricing.core.payoffs import intrinsic_values, legs
from pricing.kernels.jit import Floats, Integers
from pricing.market.exposure import AnyExposure
from pricing.market.marginals import MarginalOptions, MarginalRisk, Marginals
from pricing.market.tabulated import Tabulated
from pricing.products.copula import Copula, Spreads
from pricing.risk.arbitrage import Violation

_SPREADS_AT_ONCE, _OPTIONS_AT_ONCE = 250, 100_000
_NEGLIGIBLE_MASS = 1e-4  # Even 1000 bp from the money, it is worth only 0.1 bp.
_ROUNDING = 1e-7  # of a standard deviation


class RatePayoffs:
    """By row, as `Spreads`. One with a second weight of 0 is on the first rate alone, and one with
    a sign of NaN is that rate itself. Values are undiscounted."""

    def __init__(self, marginals: Marginals, rows: Spreads) -> None:
        self.marginals, self._rows = marginals, rows
        self._is_spread, self._is_option = rows.weights[:, 1] > 0, ~np.isnan(rows.signs)
        terms = rows.weights * marginals.means[rows.points]
        self.means = terms[:, 0] - terms[:, 1]
        self.values = values = self.means.copy()
        is_wanted = np.ones(values.size, bool)
        for chosen, options in self._options(is_wanted):
            values[chosen] = options.values[:, 0]
        for chosen, copula in self._copulas(is_wanted):
            values[chosen] = copula.values
        # Far from the money, the copula's value is a difference that rounds to either side of 0.
        std_devs = (rows.weights * marginals.std_devs[rows.points]).sum(axis=1)
        values[self._is_option & (values < 0) & (values > -_ROUNDING * std_devs)] = 0.0

    def time_values(self) -> Floats:
        """Of one leg, and NaN where the payoff is no option."""
        signs = self._rows.signs
        intrinsic = intrinsic_values(signs, self.means, self._rows.strikes)
        return np.asarray((self.values - intrinsic) / legs(signs))

    def risk(self, amounts: Floats) -> tuple[MarginalRisk, Floats, list[AnyExposure]]:
        """Of the sum of `amounts` times the values, with the derivatives to the weights."""
        risk, by_weights = MarginalRisk(self.marginals), np.zeros((amounts.size, 2))
        is_wanted = amounts != 0
        plain = is_wanted & ~self._is_option
        risk.add_means(self._rows.points[plain, 0], amounts[plain])
        for chosen, options in self._options(is_wanted):
            risk.add(options, amounts[chosen, None])
        for chosen, copula in self._copulas(is_wanted):
            by_weights[chosen] = copula.add_risk(risk, amounts[chosen])
        return risk, by_weights, risk.finish()

    def _options(self, is_wanted: NDArray[np.bool_]) -> Iterator[tuple[Integers, MarginalOptions]]:
        rows = self._rows
        for own in _batches(is_wanted & self._is_option & ~self._is_spread, _OPTIONS_AT_ONCE):
            strikes, signs = rows.strikes[own, None], rows.signs[own, None]
            yield own, self.marginals.options(rows.points[own, 0], strikes, signs)

    def _copulas(self, is_wanted: NDArray[np.bool_]) -> Iterator[tuple[Integers, Copula]]:
        for own in _batches(is_wanted & self._is_spread, _SPREADS_AT_ONCE):
            yield own, Copula(self.marginals, Spreads(*(column[own] for column in self._rows)))  # type: ignore[arg-type]


def unsound_marginals(marginals: Marginals) -> dict[int, PricingError]:
    """By point, why its smile is no law."""

    def material(table: Tabulated) -> list[Violation]:
        found = [v for v in table.violations if v.kind in ("negative_density", "call_spread")]
        return found if sum(v.size for v in found) > _NEGLIGIBLE_MASS else []

    def refusal(table: Tabulated) -> PricingError:
        _, low, high = max((v.size, v.low, v.high) for v in material(table))
        return MethodUndefinedError(
            f"The smile of {table.placed.node.name} has a negative density between {low:.3g} and "
            f"{high:.3g}, so it cannot be a marginal of a copula. Fit the cube with the mixture, "
            "the normal model, exact_fit or the method density_pde.",
            "cube",
        )

    found = marginals.resting_on(material)
    return {point: refusal(table) for point, table in found.items()}


def _batches(is_chosen: NDArray[np.bool_], size: int) -> Iterator[Integers]:
    chosen = np.flatnonzero(is_chosen)
    return (chosen[first : first + size] for first in range(0, chosen.size, size))
