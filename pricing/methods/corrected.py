"""The smile of g(X), where X is a model's rate and g is the rising map of a `Correction`.

With v the model's time value, and x the point that g takes to the strike, the option on the side
of x is worth g'(x) v(x), plus the integral of g'' v from x outwards. The mean of g(X) is g(F) plus
that integral over the whole line. docs/formulas.md has the rest.
"""

import math

import numpy as np

from pricing.core.errors import MethodUndefinedError, Notice
from pricing.core.lazy import Lazy
from pricing.core.quotes import Quotes
from pricing.kernels.engines import tail_integrals
from pricing.kernels.jit import Floats
from pricing.smiles.correction import Correction
from pricing.smiles.pricer import PointMass, Pricer

# From a cell's values to their last two Chebyshev coefficients, which show how well it is resolved.
_LAST_TERMS = np.linalg.inv(
    np.polynomial.chebyshev.chebvander(2 * tail_integrals.SHARES - 1, tail_integrals.PIECES)
)[-2:]
_RESOLVED, _MOST_HALVINGS = 2e-5, 5
_MOST_TERMS = 2**18  # strikes times cells at once, to bound the memory


class Cells:
    """A model's time values between knots. All rates here are distances from the forward."""

    def __init__(self, base: Pricer, knots: Floats) -> None:
        if not base.is_martingale:
            message = "Reflection moves the mean, so this model cannot have an exact fit."
            raise MethodUndefinedError(f"{message} Use another boundary.", "model", "boundary")
        corners = np.array([base.forward, *base.kinks, *base.singular_rates]) - base.forward
        edges = np.unique(np.append(knots, corners.clip(knots[0], knots[-1])))
        self.edges, self._logs = _resolved(base, edges)
        self.widths = np.diff(self.edges)
        self._pieces = tail_integrals.piece_integrals(self._logs)
        self._cells = np.logaddexp.reduce(self._pieces, axis=1)
        self.means = np.exp(self._cells)  # of the time value over each cell

    def outward_integrals(self, moves: Floats, logs: Floats) -> Floats:
        """By move and cell, over the time value at the move, whose logarithm is given."""
        return tail_integrals.outward_integrals(
            self.edges, self._logs, self._pieces, self._cells, moves, logs
        )


def _resolved(base: Pricer, edges: Floats) -> tuple[Floats, Floats]:
    """Edges, and by cell the log time values. A formula's cells are halved at sharp turns."""
    lows, highs = edges[:-1], edges[1:]
    done_lows, done_logs = [], []
    for halvings_left in range(_MOST_HALVINGS if base.traits.kind == "formula" else 0, -1, -1):
        moves = lows[:, None] + (highs - lows)[:, None] * tail_integrals.SHARES
        logs = base.log_time_values(base.forward + moves.ravel()).reshape(moves.shape)
        with np.errstate(invalid="ignore"):
            is_rough = np.abs(logs @ _LAST_TERMS.T).sum(axis=1) > _RESOLVED
        is_rough &= np.isfinite(logs).all(axis=1) & (halvings_left > 0)
        done_lows.append(lows[~is_rough])
        done_logs.append(logs[~is_rough])
        if not is_rough.any():
            break
        middles = 0.5 * (lows + highs)[is_rough]
        lows, highs = np.append(lows[is_rough], middles), np.append(middles, highs[is_rough])
    lows, logs = np.concatenate(done_lows), np.concatenate(done_logs)
    order = lows.argsort()
    return np.append(lows[order], edges[-1]), np.fmax(logs[order], -np.inf)


class RateMap:
    """g, from its slopes at the cells' edges. Rates are distances from the forward here too."""

    def __init__(self, cells: Cells, slopes: Floats) -> None:
        self.cells, self.slopes = cells, slopes
        edges, rises = cells.edges, slopes[1:] - slopes[:-1]
        self.bends = rises / cells.widths
        self._padded_bends = np.concatenate([[0.0], self.bends, [0.0]])
        self._images = np.zeros(edges.size)
        np.cumsum(cells.widths * (slopes[:-1] + 0.5 * rises), out=self._images[1:])
        self._images -= self.image(np.zeros(1))[0] + (rises * cells.means).sum()

    def image(self, moves: Floats) -> Floats:
        place = self.cells.edges.searchsorted(moves, "right")
        start = np.maximum(place - 1, 0)
        step = moves - self.cells.edges[start]
        mean_slopes = self.slopes[start] + 0.5 * self._padded_bends[place] * step
        return np.asarray(self._images[start] + step * mean_slopes)

    def source(self, images: Floats) -> tuple[Floats, Floats]:
        """The moves that have these images, and the slopes there."""
        place = self._images.searchsorted(images, "right")
        start = np.maximum(place - 1, 0)
        rise, first = images - self._images[start], self.slopes[start]
        slopes = np.sqrt(np.maximum(first**2 + 2 * self._padded_bends[place] * rise, 1e-14))
        return self.cells.edges[start] + 2 * rise / (first + slopes), slopes

    def log_time_values(
        self, images: Floats, moves: Floats, slopes: Floats, logs: Floats, integrals: Floats
    ) -> Floats:
        """From the `source` of the images, and the model's logs and outward integrals there."""
        with np.errstate(all="ignore"):
            found: Floats = logs + np.log(slopes + (integrals * self.bends).sum(axis=1))
            found[logs == -np.inf] = -np.inf
            if (in_the_money := (moves >= 0) != (images >= 0)).any():
                found[in_the_money] = np.log(np.exp(found) - np.abs(images))[in_the_money]
        return found


class CorrectedPricer(Pricer):
    """`cells` are those of the base and the correction's offsets, if the caller has them."""

    def __init__(self, base: Pricer, correction: Correction, cells: Cells | None = None) -> None:
        self.forward, self.expiry, self.traits = base.forward, base.expiry, base.traits
        self.numerics, self.warnings, self.is_exact = base.numerics, base.warnings, base.is_exact
        self._base, self._correction, self._cells = base, correction, cells

    @Lazy
    def _map(self) -> RateMap:
        knots = np.array(self._correction.offsets)
        cells = self._cells or Cells(self._base, knots)
        return RateMap(cells, np.interp(cells.edges, knots, self._correction.slopes))

    @Lazy
    def lowest_rate(self) -> float:
        lowest = self._base.lowest_rate
        return self._images((lowest,))[0] if lowest > -math.inf else lowest

    @Lazy
    def singular_rates(self) -> tuple[float, ...]:
        return self._images(self._base.singular_rates)

    @Lazy
    def kinks(self) -> tuple[float, ...]:
        knots = tuple(self.forward + offset for offset in self._correction.offsets)
        return self._images(self._base.kinks + knots)

    def _images(self, rates: tuple[float, ...]) -> tuple[float, ...]:
        found = self.forward + self._map.image(np.array(rates) - self.forward)
        # A fit holds a barrier in place, but only to rounding.
        return tuple(np.where(np.abs(found - rates) < 1e-15, rates, found).tolist())

    def _sources(self, strikes: Floats) -> tuple[Floats, Floats]:
        """The model's own rates behind the strikes, and the map's slopes there."""
        moves, slopes = self._map.source(strikes - self.forward)
        rates = self.forward + moves
        for source, image in zip(self._base.singular_rates, self.singular_rates, strict=True):
            rates[strikes == image] = source
        return rates, slopes

    def estimated_seconds(self, strike_count: int) -> float:
        knots = len(self._correction.offsets)
        solves = 2 if self.traits.kind == "paths" else 1
        own = 2e-4 + 3e-8 * knots * strike_count
        return own + solves * self._base.estimated_seconds(strike_count + 8 * knots)

    def log_time_values(self, strikes: Floats) -> Floats:
        rates, slopes = self._sources(strikes)
        images, moves = strikes - self.forward, rates - self.forward
        logs, step = self._base.log_time_values(rates), _MOST_TERMS // self._map.bends.size
        for part in (slice(first, first + step) for first in range(0, strikes.size, step)):
            integrals = self._map.cells.outward_integrals(moves[part], logs[part])
            logs[part] = self._map.log_time_values(
                images[part], moves[part], slopes[part], logs[part], integrals
            )
        return logs

    def slopes_and_densities(self, strikes: Floats) -> tuple[Floats, Floats]:
        rates, stretch = self._sources(strikes)
        slopes, densities = self._base.slopes_and_densities(rates)
        return slopes + (
            1.0 * (rates >= self.forward) - (strikes >= self.forward)
        ), densities / stretch

    def point_masses(self) -> list[PointMass]:
        points = self._base.point_masses()
        return [PointMass(self._images((point.location,))[0], point.mass) for point in points]

    def standard_errors(self, strikes: Floats, sign: float) -> Floats:
        rates, stretch = self._sources(strikes)
        return stretch * self._base.standard_errors(rates, sign)

    def solved_warnings(self) -> list[Notice]:
        return self._base.solved_warnings()

    def qualify(self, quotes: Quotes, strikes: Floats) -> None:
        if self.traits.kind == "grid":
            rates = self._sources(strikes)[0]
            values, _, vols = self._base.values_and_vols(rates, 1.0)
            self._base.qualify(own := Quotes(values, values, vols, None, quotes.warnings), rates)
            quotes.error_estimates_bp = own.error_estimates_bp

    def why_no_price(self, strike: float) -> Notice:
        return self._base.why_no_price(float(self._sources(np.array([strike]))[0][0]))
