"""A smile with the tails of Benaim, Dodgson and Kainth (2008).

Beyond a cutoff the price is P s^index exp(b (s - 1) + c (s² - 1)), which meets the smile's own
price P and its first two derivatives. s falls from 1 to 0: it is the cutoff over the strike on the
right, and the inverse on the left. Both are measured from the barrier, or else from the forward.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from pricing.core.errors import InvalidInputError, MethodUndefinedError, Notice
from pricing.core.lazy import Lazy
from pricing.core.quotes import Quotes
from pricing.kernels.jit import Floats, Mask
from pricing.smiles.pricer import PointMass, Pricer
from pricing.smiles.tails import Tails

RIGHT, LEFT = 1, -1
_NAMES = {RIGHT: "right", LEFT: "left"}


class Join(NamedTuple):
    """The smile at a cutoff: its log price, and that one's two derivatives in log s."""

    side: int
    cutoff: float
    origin: float
    log_price: float
    slope: float
    bend: float


def join_at(core: Pricer, side: int, cutoff: float) -> Join:
    name, has_barrier = f"{_NAMES[side]}_cutoff", core.lowest_rate > -math.inf
    if side == LEFT and not (has_barrier and core.is_martingale):
        message = "A left tail runs to an absorbing barrier, and this model has none."
        raise InvalidInputError(message, "model", "tails", name)
    if side * (cutoff - core.forward) <= 0 or cutoff <= core.lowest_rate:
        place = "above" if side == RIGHT else f"between the barrier, {core.lowest_rate:g}, and"
        message = f"{name} is {cutoff:g}, but must lie {place} the forward, {core.forward:g}."
        raise InvalidInputError(message, "model", "tails", name)
    strike, origin = np.array([cutoff]), core.lowest_rate if has_barrier else core.forward
    price, distance = float(core.time_values(strike)[0]), cutoff - origin
    slope, density = (float(own[0]) for own in core.slopes_and_densities(strike))
    if not (price > 1e-250 and math.isfinite(slope + density)):
        message = f"The method has no price or no density at {name}, {cutoff:g}, to join a tail to."
        raise MethodUndefinedError(f"{message} Move it nearer the money.", "model", "tails", name)
    first = distance * slope / price
    second = first + distance**2 * density / price - first**2
    return Join(side, cutoff, origin, math.log(price), -side * first, second)


class Tail:
    def __init__(self, join: Join, index: float) -> None:
        self.join, self.index = join, index
        c = 0.5 * (join.bend - join.slope + index)
        self._exponent = Polynomial([0.0, join.slope - index - 2 * c, c])
        # The price's slope and its curvature, in units of the price and of the strike.
        self._slope = Polynomial([index, self._exponent.coef[1], 2 * c])
        bend = Polynomial([0.0, self._exponent.coef[1], 4 * c])
        self._curvature = self._slope**2 + join.side * self._slope + bend

    def is_convex(self) -> bool:
        turns = self._curvature.deriv().roots().real.clip(0.0, 1.0)
        return bool(self._curvature(np.append(turns, 1.0)).min() >= 0)

    def holds(self, strikes: Floats) -> Mask:
        return self.join.side * (strikes - self.join.cutoff) > 0

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def read(self, strikes: Floats) -> Floats:
        """Rows of log prices, slopes and densities. Beyond the barrier there is nothing."""
        side, cutoff, origin = self.join[:3]
        distances = strikes - origin
        s = ((cutoff - origin) / distances) ** side
        logs = (
            self.join.log_price + self.index * np.log(s) + self._exponent(s) - self._exponent(1.0)
        )
        over_distance = np.exp(logs) / distances
        rows = [
            logs,
            -side * self._slope(s) * over_distance,
            self._curvature(s) * over_distance / distances,
        ]
        found = np.array(rows)
        found[:, distances <= 0] = [[-np.inf], [0.0], [0.0]]
        found[1, distances == 0] = self.mass_at_barrier()
        return found

    def mass_at_barrier(self) -> float:
        side, cutoff, origin, log_price = self.join[:4]
        if side == RIGHT or self.index > 1:
            return 0.0
        return math.exp(log_price - self._exponent(1.0)) / (cutoff - origin)


class TailedPricer(Pricer):
    def __init__(self, core: Pricer, tails: Tails) -> None:
        if tails.is_open:
            message = "Give right_index, or fit it with calibrate and a cms_vol."
            raise InvalidInputError(message, "model", "tails", "right_index")
        if core.traits.kind == "paths":
            message = "A sample has no density to join a tail to. Use another method."
            raise MethodUndefinedError(message, "model", "tails")
        self._core = core
        self._given = [
            (side, cutoff, index)
            for side, cutoff, index in (
                (LEFT, tails.left_cutoff, tails.left_index),
                (RIGHT, tails.right_cutoff, tails.right_index),
            )
            if cutoff is not None and index is not None
        ]
        self.forward, self.expiry, self.numerics = core.forward, core.expiry, core.numerics
        self.traits, self.warnings, self.is_martingale = (
            core.traits,
            core.warnings,
            core.is_martingale,
        )
        self.lowest_rate, self.singular_rates = core.lowest_rate, core.singular_rates
        self.kinks = (*core.kinks, *(cutoff for _, cutoff, _ in self._given))

    def estimated_seconds(self, strike_count: int) -> float:
        return 1e-3 + self._core.estimated_seconds(strike_count + 16)

    @Lazy
    def _tails(self) -> list[Tail]:
        tails = [Tail(join_at(self._core, side, at), index) for side, at, index in self._given]
        for tail in tails:
            if not tail.is_convex():
                message = (
                    f"The {_NAMES[tail.join.side]} tail is not convex at the index {tail.index:g}, "
                    "so it allows arbitrage. Move its cutoff, or change the index."
                )
                raise MethodUndefinedError(message, "model", "tails")
        return tails

    def _in_core(self, strikes: Floats) -> Mask:
        return np.asarray(~np.any([tail.holds(strikes) for tail in self._tails], axis=0))

    def _rows(self, strikes: Floats, rows: slice, of_core: Callable[[Floats], ArrayLike]) -> Floats:
        found, inside = np.empty((3, strikes.size)), self._in_core(strikes)
        if inside.any():
            found[rows, inside] = of_core(strikes[inside])
        for tail in self._tails:
            if (own := tail.holds(strikes)).any():
                found[:, own] = tail.read(strikes[own])
        return found[rows]

    def log_time_values(self, strikes: Floats) -> Floats:
        return np.asarray(self._rows(strikes, slice(1), self._core.log_time_values)[0])

    def slopes_and_densities(self, strikes: Floats) -> tuple[Floats, Floats]:
        slopes, densities = self._rows(strikes, slice(1, 3), self._core.slopes_and_densities)
        return slopes, densities

    def put_time_values(self, strikes: Floats) -> Floats:
        if self.is_martingale:
            return self.time_values(strikes)
        parity = self._core.put_time_values(strikes) - self._core.time_values(strikes)
        return self.time_values(strikes) + parity

    def point_masses(self) -> list[PointMass]:
        own = [m for m in self._core.point_masses() if self._in_core(np.array([m.location]))[0]]
        mass = self._tails[0].mass_at_barrier()
        return [PointMass(self.lowest_rate, mass), *own] if mass else own

    def solved_warnings(self) -> list[Notice]:
        return self._core.solved_warnings()

    def doubts(self, strikes: Floats) -> list[Notice]:
        # A tail is as far off as the smile at its cutoff.
        for tail in self._tails:
            strikes = np.where(tail.holds(strikes), tail.join.cutoff, strikes)
        return self._core.doubts(strikes)

    def qualify(self, quotes: Quotes, strikes: Floats) -> None:
        quotes.warnings += self.doubts(strikes)

    def why_no_price(self, strike: float) -> Notice:
        return self._core.why_no_price(strike)
