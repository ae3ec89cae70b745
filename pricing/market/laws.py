"""The smile between nodes that is free of arbitrage whenever they are.

With each neighbour's weight as its probability, the rate follows that neighbour's law, moved to the
forward and scaled to the ATM vol. The ATM vol is the weighted mean of the neighbours' own.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pricing.core.errors import MethodUndefinedError, Notice
from pricing.core.lazy import Lazy
from pricing.kernels.arithmetic.arrays import log_weighted_sum
from pricing.kernels.jit import Floats
from pricing.smiles.pricer import PointMass, Pricer


def logs_at(part: Pricer, moves: Floats) -> Floats:
    """Log time values at distances from the forward. A formula has none past its barrier: zero."""
    strikes = part.forward + moves
    logs = part.log_time_values(strikes)
    if part.lowest_rate > -math.inf:
        logs[strikes <= part.lowest_rate] = -np.inf
    return logs


def check_is_martingale(part: Pricer) -> None:
    if not part.is_martingale:
        message = "Reflection moves the mean, so such laws cannot be blended."
        raise MethodUndefinedError(f"{message} Use the interpolation vols.", "interpolation")


def value_at_the_money(part: Pricer) -> float:
    check_is_martingale(part)
    return float(part.time_values(np.array([part.forward]))[0])


class _Part(NamedTuple):
    weight: float
    scale: float
    pricer: Pricer


class BlendedLaws(Pricer):
    def __init__(self, parts: list[tuple[float, Pricer]], forward: float, expiry: float) -> None:
        self.forward, self.expiry, self._unscaled = forward, expiry, parts
        roughest = max((part for _, part in parts), key=lambda part: part.traits.noise)
        self.traits, self.numerics = roughest.traits, roughest.numerics
        self.is_exact = all(part.is_exact for _, part in parts)
        self.warnings = tuple(dict.fromkeys(w for _, part in parts for w in part.warnings))

    @Lazy
    def _parts(self) -> list[_Part]:
        own = [(weight, value_at_the_money(part), part) for weight, part in self._unscaled]
        value = sum(w * value * math.sqrt(self.expiry / part.expiry) for w, value, part in own)
        return [
            _Part(w, value / own_value if own_value else math.nan, p) for w, own_value, p in own
        ]

    @Lazy
    def lowest_rate(self) -> float:
        return min(self._image(part, part.pricer.lowest_rate) for part in self._parts)

    @Lazy
    def singular_rates(self) -> tuple[float, ...]:
        return tuple(self._image(p, rate) for p in self._parts for rate in p.pricer.singular_rates)

    @Lazy
    def kinks(self) -> tuple[float, ...]:
        return tuple(self._image(part, rate) for part in self._parts for rate in part.pricer.kinks)

    def _image(self, part: _Part, rate: float) -> float:
        return self.forward + part.scale * (rate - part.pricer.forward)

    def _sources(self, part: _Part, strikes: Floats) -> Floats:
        return part.pricer.forward + (strikes - self.forward) / part.scale

    def estimated_seconds(self, strike_count: int) -> float:
        return sum(part.estimated_seconds(strike_count + 1) for _, part in self._unscaled)

    def log_time_values(self, strikes: Floats) -> Floats:
        moves, logs = strikes - self.forward, np.full(strikes.size, -np.inf)
        for weight, scale, part in self._parts:
            logs = log_weighted_sum(
                np.array((1.0, weight * scale)), logs, logs_at(part, moves / scale)
            )
        return logs

    def variance(self) -> float | None:
        known = [(part, part.pricer.variance()) for part in self._parts]
        terms = [part.weight * part.scale**2 * own for part, own in known if own is not None]
        return sum(terms) if len(terms) == len(known) else None

    def slopes_and_densities(self, strikes: Floats) -> tuple[Floats, Floats]:
        total = np.zeros((2, strikes.size))
        for part in self._parts:
            rates, pricer = self._sources(part, strikes), part.pricer
            slopes, densities = pricer.slopes_and_densities(rates)
            # Rounding may put a strike's source on the other side of the forward's kink.
            slopes += 1.0 * (rates >= pricer.forward) - (strikes >= self.forward)
            own = np.array([slopes, densities / part.scale])
            total += part.weight * np.where(rates < pricer.lowest_rate, 0.0, own)
        return total[0], total[1]

    def point_masses(self) -> list[PointMass]:
        masses: dict[float, float] = defaultdict(float)
        for part in self._parts:
            for point in part.pricer.point_masses():
                masses[self._image(part, point.location)] += part.weight * point.mass
        return [PointMass(location, mass) for location, mass in sorted(masses.items())]

    def standard_errors(self, strikes: Floats, sign: float) -> Floats:
        """Added, since the neighbours share their random numbers."""
        errors = (
            p.weight * p.scale * p.pricer.standard_errors(self._sources(p, strikes), sign)
            for p in self._parts
        )
        return sum(errors, start=np.zeros(strikes.size))

    def solved_warnings(self) -> list[Notice]:
        return list(dict.fromkeys(w for _, part in self._unscaled for w in part.solved_warnings()))

    def why_no_price(self, strike: float) -> Notice:
        return Notice("no_vol", "A nearby node's model has no price so far from its forward.")
