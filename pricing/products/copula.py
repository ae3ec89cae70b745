"""Options on the spread of two rates, whose laws are joined by a Gaussian copula.

For any x, a call on X - Y struck at K is worth a call on X at x + K, and a put on Y at x, less the
overlap: the integral below x of P(X - K < z, Y < z), and above it of P(X - K > z, Y > z). A put has
the same overlap, so parity is exact. Each interval takes its mean probabilities from a spread of
options, which needs no density, and counts a barrier's mass.
"""

from typing import NamedTuple

import numpy as np
import scipy  # Its submodules load when they are first used.

from pricing.kernels.jit import Floats, Integers
from pricing.market.marginals import MarginalRisk, Marginals

# In standard deviations: 0.04 apart at the centre, and out to 1e9.
_LATTICE = np.sinh(2 * np.sinh(0.02 * np.arange(153)))
_SIDES = np.array([-1.0, 1.0])[:, None]
_RICHARDSON = ((1, 4 / 3), (2, -1 / 3))  # every edge and every other, and their weights
_LEAST_STD_DEV = 1e-9


class Spreads(NamedTuple):
    """Options on weights[:, 0] times the first rate, less weights[:, 1] times the second."""

    points: Integers  # two for each, among the marginals
    weights: Floats
    strikes: Floats
    signs: Floats  # 0 for a straddle
    correlations: Floats


class Copula:
    """Inner arrays are by option, side of the centre, and distance from it."""

    def __init__(self, marginals: Marginals, spreads: Spreads) -> None:
        self._spreads, (points, weights, strikes, signs, _) = spreads, spreads
        moves = np.outer(strikes, [1.0, 0.0])
        centres = weights * marginals.means[points] - moves
        std_devs = np.maximum(weights * marginals.std_devs[points], _LEAST_STD_DEV)
        centre = np.average(centres, axis=1, weights=std_devs**-2)
        self._distances = std_devs.min(axis=1)[:, None, None] * _LATTICE
        edges = (centre[:, None, None] + _SIDES * self._distances).reshape(strikes.size, -1)
        self._rates = [(edges + moves[:, k, None]) / weights[:, k, None] for k in (0, 1)]
        sides = _SIDES.repeat(_LATTICE.size)
        self._options = [marginals.options(points[:, k], self._rates[k], sides) for k in (0, 1)]
        self._values = [
            (weights[:, k, None] * self._options[k].values).reshape(strikes.size, 2, -1)
            for k in (0, 1)
        ]
        self._calls, self._puts = 1.0 * (signs >= 0), 1.0 * (signs <= 0)
        first, second = (values[:, :, 0] for values in self._values)
        overlap = sum(weight * self._overlap(every) for every, weight in _RICHARDSON)
        self.values: Floats = self._calls * (first[:, 1] + second[:, 0] - overlap)
        self.values += self._puts * (first[:, 0] + second[:, 1] - overlap)

    def add_risk(self, risk: MarginalRisk, amounts: Floats) -> Floats:
        """That of the sum of `amounts` times the values. Gives the derivatives to the weights."""
        by_values = np.zeros((2, *self._values[0].shape))
        for every, weight in _RICHARDSON:
            _, chances, bounds = self._chances(every)
            for k in (0, 1):
                given = (bounds[1 - k] - self._correlation * bounds[k]) / self._root
                by_spread = weight * scipy.special.ndtr(given) * (chances[k] > 0)
                by_values[k, :, :, :-1:every] -= by_spread
                by_values[k, :, :, every::every] += by_spread
        by_values *= (self._calls + self._puts)[:, None, None]
        by_values[0, :, :, 0] += np.column_stack([self._puts, self._calls])
        by_values[1, :, :, 0] += np.column_stack([self._calls, self._puts])
        by_weights = np.empty((amounts.size, 2))
        for k, options in enumerate(self._options):
            own = amounts[:, None] * by_values[k].reshape(amounts.size, -1)
            weights = self._spreads.weights[:, k, None]
            by_strike = risk.add(options, own * weights) / weights
            by_weights[:, k] = (own * options.values - by_strike * self._rates[k]).sum(axis=1)
        return by_weights

    @property
    def _correlation(self) -> Floats:
        return self._spreads.correlations[:, None, None]

    @property
    def _root(self) -> Floats:
        return np.sqrt(np.maximum(1 - self._correlation**2, 1e-24))

    def _chances(self, every: int) -> tuple[Floats, list[Floats], list[Floats]]:
        """Each interval's width, each rate's mean chance to lie beyond it, and their quantiles.

        Where the linear map has made a chance negative, the other rate is taken as not so far out.
        """
        widths = np.diff(self._distances[:, :, ::every])
        chances = [(-np.diff(v[:, :, ::every]) / widths).clip(0, 1) for v in self._values]
        bounds = [scipy.special.ndtri(chance).clip(-38, 38) for chance in chances]
        return widths, chances, [np.where(bound == 0, 1e-100, bound) for bound in bounds]

    def _overlap(self, every: int) -> Floats:
        """The bivariate normal law is from Owen, Tables for computing bivariate normal
        probabilities (1956), (2.1)."""
        widths, (u, v), (h, k) = self._chances(every)
        c, root = self._correlation, self._root
        both = 0.5 * (u + v - (h * k < 0))
        both -= scipy.special.owens_t(h, (k - c * h) / (h * root)) + scipy.special.owens_t(
            k, (h - c * k) / (k * root)
        )
        return np.asarray((widths * both.clip(0, np.minimum(u, v))).sum(axis=(1, 2)))
