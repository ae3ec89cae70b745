"""Smiles made of other smiles: weighted sums, and mirror images."""

from collections import defaultdict

import numpy as np

from pricing.core.errors import Notice
from pricing.kernels.arithmetic.arrays import log_weighted_sum
from pricing.kernels.jit import Floats
from pricing.smiles.smile import PointMass, Smile


class WeightedSum(Smile):
    """Prices summed with weights that add up to one. Negative weights come last."""

    def __init__(self, parts: list[tuple[float, Smile]]) -> None:
        self._parts = parts
        first = parts[0][1]
        self.forward, self.expiry, self.numerics = first.forward, first.expiry, first.numerics
        self._is_random, self._probability_noise = first._is_random, first._probability_noise
        self._is_exact, self._lowest_rate = True, first._lowest_rate  # The parts share a boundary.
        for _, smile in parts:
            self._is_exact &= smile._is_exact
            self._singular_rates += smile._singular_rates
            self._kinks += smile._kinks
            if smile.warnings != self.warnings:
                self.warnings += smile.warnings

    def estimated_seconds(self, strike_count: int) -> float:
        return len(self._parts) * self._parts[0][1].estimated_seconds(strike_count)

    def _log_time_values(self, strikes: Floats) -> Floats:
        scale, first = self._parts[0]
        logs = first._log_time_values(strikes)
        for weight, smile in self._parts[1:]:
            logs, scale = (
                log_weighted_sum(scale, logs, weight, smile._log_time_values(strikes)),
                1.0,
            )
        return logs

    def _slopes_and_densities(self, strikes: Floats) -> tuple[Floats, Floats]:
        total = sum(
            (
                weight * np.array(smile._slopes_and_densities(strikes))
                for weight, smile in self._parts
            ),
            start=np.zeros((2, strikes.size)),
        )
        if self._parts[-1][0] < 0:
            total[:, np.isnan(self._log_time_values(strikes))] = np.nan
        return total[0], total[1]

    def _variance(self) -> float | None:
        variances = [(weight, smile._variance()) for weight, smile in self._parts]
        known = [weight * variance for weight, variance in variances if variance is not None]
        return sum(known) if len(known) == len(variances) else None

    def _standard_errors(self, strikes: Floats, sign: float) -> Floats:
        errors = [weight * smile._standard_errors(strikes, sign) for weight, smile in self._parts]
        return np.asarray(np.hypot.reduce(errors))

    def _point_masses(self) -> list[PointMass]:
        masses: dict[float, float] = defaultdict(float)
        for weight, smile in self._parts:
            for point in smile._point_masses():
                masses[point.location] += weight * point.mass
        return [PointMass(location, mass) for location, mass in sorted(masses.items())]

    def _why_no_price(self, strike: float) -> Notice:
        for _, smile in self._parts:
            if self._is_random or np.isnan(smile._log_time_values(np.array([strike]))[0]):
                return smile._why_no_price(strike)
        return Notice(
            "negative_time_value",
            "The control variate takes the time value below zero. Try another method.",
        )


class Mirrored(Smile):
    """The smile of F, from that of -F."""

    def __init__(self, image: Smile) -> None:
        self._image = image
        self.forward, self.expiry, self.warnings = -image.forward, image.expiry, image.warnings
        self._is_exact = image._is_exact
        self._singular_rates = image._singular_rates  # zero, if any
        self._kinks = tuple([-rate for rate in image._kinks])

    def _log_time_values(self, strikes: Floats) -> Floats:
        return self._image._log_time_values(-strikes)

    def _normal_vols(self, strikes: Floats) -> Floats:
        return self._image._normal_vols(-strikes)

    def _slopes_and_densities(self, strikes: Floats) -> tuple[Floats, Floats]:
        slopes, densities = self._image._slopes_and_densities(-strikes)
        # A slope from the right mirrors one from the left, which differs at every kink.
        slopes = -slopes - (strikes == self.forward)
        for point in self._point_masses():
            slopes[strikes == point.location] += point.mass
        return slopes, densities

    def _point_masses(self) -> list[PointMass]:
        return [PointMass(-point.location, point.mass) for point in self._image._point_masses()]

    def _why_no_price(self, strike: float) -> Notice:
        return self._image._why_no_price(-strike)
