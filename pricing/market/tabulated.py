"""A node's time values as polynomials, for the products that need them at every strike."""

import numpy as np

from pricing.core.lazy import Lazy
from pricing.kernels.jit import Floats
from pricing.market.exposure import Exposure
from pricing.market.grid import PlacedNode
from pricing.risk.arbitrage import Violation, check_smile
from pricing.risk.cms import BODY, at_the_money_std_dev
from pricing.risk.replication import NO_LIMITS, NODES, WEIGHTS, replicate

INTEGRAL, VALUE, SLOPE = range(3)
_DEGREE = NODES.size - 1
_NEGLIGIBLE = 1e-12

# From values at Gauss's nodes to powers of x in [0, 1]. By way of Legendre's series, as that keeps
# rounding out of the large coefficients.
_TO_SERIES = np.polynomial.legendre.legvander(NODES, _DEGREE) * np.outer(
    WEIGHTS, np.arange(NODES.size) + 0.5
)
_TO_POWERS = np.zeros((NODES.size, NODES.size))
for _k in range(NODES.size):
    _basis = np.polynomial.Legendre.basis(_k, domain=[0, 1])
    _TO_POWERS[_k, : _k + 1] = _basis.convert(kind=np.polynomial.Polynomial).coef
_ORDERS = np.arange(1.0, NODES.size + 1)


class Tabulated:
    """By distance from the forward, in the intervals of a replication, and zero beyond them."""

    def __init__(self, placed: PlacedNode) -> None:
        from scipy.interpolate import PPoly  # slow to import, and needed only here

        self.placed, pricer = placed, placed.smile.pricer
        std_dev = at_the_money_std_dev(pricer)
        found = replicate(pricer, 0.5 * std_dev, NO_LIMITS, np.zeros(0))
        self.diverges = not found.converged
        self.has_gaps = bool((np.abs(found.gaps - pricer.forward) < BODY * std_dev).any())
        self._edges, self._values = found.edges - pricer.forward, found.values
        self._widths, self._middle = np.diff(self._edges), int(self._edges.searchsorted(0.0))
        powers, widths = found.values @ _TO_SERIES @ _TO_POWERS, self._widths[:, None]
        # One more interval at each end holds the integral's last value.
        table = np.zeros((widths.size + 2, NODES.size + 1, 3))
        table[1:-1, 1:, INTEGRAL] = 2 * widths * powers / _ORDERS
        table[1:-1, :-1, VALUE] = powers
        table[1:-1, :-2, SLOPE] = powers[:, 1:] * _ORDERS[:-1] / widths
        below, above = np.split(found.pieces, [self._middle])
        table[1:, 0, INTEGRAL] = [*-below[::-1].cumsum()[::-1], 0.0, *above.cumsum()]
        table[0, 0, INTEGRAL] = table[1, 0, INTEGRAL]
        breaks = np.arange(-1.0, widths.size + 2)
        self._polynomials = PPoly.construct_fast(table.transpose(1, 0, 2)[::-1].copy(), breaks)

    @Lazy
    def violations(self) -> list[Violation]:
        smile = self.placed.smile
        return [] if smile.pricer.is_exact else check_smile(smile).violations

    def at(self, moves: Floats) -> Floats:
        """On a last axis: twice the integral from the forward, the time value, and its slope."""
        return np.asarray(self._polynomials(self._places(moves)))

    def pulled_back(self, moves: Floats, by_integral: Floats, by_value: Floats) -> Floats:
        """From derivatives to what `at` gives, to those to the tabulated values."""
        places, count = self._places(moves).ravel(), self._widths.size
        intervals = np.floor(np.nan_to_num(places)).astype(np.int64)
        x, by_powers = np.nan_to_num(places - intervals), np.empty((count, NODES.size))

        def sums(amounts: Floats) -> Floats:
            return np.bincount(intervals + 1, amounts, count + 2).astype(float)

        of_value, of_integral = by_value.ravel(), by_integral.ravel()
        whole = sums(of_integral)
        for k in range(NODES.size):
            of_integral = of_integral * x
            by_powers[:, k] = (
                sums(of_value)[1:-1] + sums(of_integral)[1:-1] * 2 * self._widths / _ORDERS[k]
            )
            of_value = of_value * x
        # An integral holds the whole of each interval between the forward and its own start.
        below, above = -whole.cumsum()[1:-1], whole[::-1].cumsum()[::-1][2:]
        by_piece = np.where(np.arange(count) < self._middle, below, above)
        return by_powers @ _TO_POWERS.T @ _TO_SERIES.T + np.outer(by_piece * self._widths, WEIGHTS)

    def exposure(self, by_values: Floats) -> Exposure:
        """From the sum of `pulled_back`."""
        moves = self._edges[:-1, None] + np.outer(self._widths, 0.5 * (NODES + 1))
        amounts, exposure = by_values * self._values, Exposure(self.placed)
        matters = np.abs(amounts) > _NEGLIGIBLE * np.abs(amounts).sum()
        exposure.add(moves[matters], amounts[matters])
        return exposure

    def _places(self, moves: Floats) -> Floats:
        return np.asarray(np.interp(moves, self._edges, np.arange(self._edges.size), left=-0.5))
