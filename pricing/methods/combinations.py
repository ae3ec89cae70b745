"""Pricers made of other pricers: weighted sums, and mirror images."""

from collections import defaultdict

import numpy as np

from pricing.core.errors import Notice
from pricing.kernels.arithmetic.arrays import log_weighted_sum
from pricing.kernels.jit import Floats
from pricing.smiles.pricer import PointMass, Pricer


class WeightedSum(Pricer):
    """Prices summed with weights that add up to one. Negative weights come last."""

    def __init__(self, parts: list[tuple[float, Pricer]]) -> None:
        self._parts = parts
        first = parts[0][1]
        self.forward, self.expiry, self.numerics = first.forward, first.expiry, first.numerics
        self.traits = first.traits
        self.is_exact, self.lowest_rate = True, first.lowest_rate  # The parts share a boundary.
        for _, part in parts:
            self.is_exact &= part.is_exact
            self.singular_rates += part.singular_rates
            self.kinks += part.kinks
            if part.warnings != self.warnings:
                self.warnings += part.warnings

    def estimated_seconds(self, strike_count: int) -> float:
        return len(self._parts) * self._parts[0][1].estimated_seconds(strike_count)

    def log_time_values(self, strikes: Floats) -> Floats:
        scale, first = self._parts[0]
        logs = first.log_time_values(strikes)
        for weight, part in self._parts[1:]:
            logs = log_weighted_sum(np.array((scale, weight)), logs, part.log_time_values(strikes))
            scale = 1.0
        return logs

    def slopes_and_densities(self, strikes: Floats) -> tuple[Floats, Floats]:
        total = sum(
            (weight * np.array(part.slopes_and_densities(strikes)) for weight, part in self._parts),
            start=np.zeros((2, strikes.size)),
        )
        if self._parts[-1][0] < 0:
            total[:, np.isnan(self.log_time_values(strikes))] = np.nan
        return total[0], total[1]

    def variance(self) -> float | None:
        variances = [(weight, part.variance()) for weight, part in self._parts]
        known = [weight * variance for weight, variance in variances if variance is not None]
        return sum(known) if len(known) == len(variances) else None

    def standard_errors(self, strikes: Floats, sign: float) -> Floats:
        errors = [weight * part.standard_errors(strikes, sign) for weight, part in self._parts]
        return np.asarray(np.hypot.reduce(errors))

    def point_masses(self) -> list[PointMass]:
        masses: dict[float, float] = defaultdict(float)
        for weight, part in self._parts:
            for point in part.point_masses():
                masses[point.location] += weight * point.mass
        return [PointMass(location, mass) for location, mass in sorted(masses.items())]

    def why_no_price(self, strike: float) -> Notice:
        for _, part in self._parts:
            if self.traits.kind == "paths" or np.isnan(part.log_time_values(np.array([strike]))[0]):
                return part.why_no_price(strike)
        return Notice(
            "negative_time_value",
            "The control variate takes the time value below zero. Try another method.",
        )


class Mirrored(Pricer):
    """The smile of F, from that of -F."""

    def __init__(self, image: Pricer) -> None:
        self._image = image
        self.forward, self.expiry, self.warnings = -image.forward, image.expiry, image.warnings
        self.is_exact = image.is_exact
        self.singular_rates = image.singular_rates  # zero, if any
        self.kinks = tuple([-rate for rate in image.kinks])

    def log_time_values(self, strikes: Floats) -> Floats:
        return self._image.log_time_values(-strikes)

    def normal_vols(self, strikes: Floats) -> Floats:
        return self._image.normal_vols(-strikes)

    def slopes_and_densities(self, strikes: Floats) -> tuple[Floats, Floats]:
        slopes, densities = self._image.slopes_and_densities(-strikes)
        # A slope from the right mirrors one from the left, which differs at every kink.
        slopes = -slopes - (strikes == self.forward)
        for point in self.point_masses():
            slopes[strikes == point.location] += point.mass
        return slopes, densities

    def point_masses(self) -> list[PointMass]:
        return [PointMass(-point.location, point.mass) for point in self._image.point_masses()]

    def why_no_price(self, strike: float) -> Notice:
        return self._image.why_no_price(-strike)
