"""`monte_carlo`: prices from simulated paths, with control variates and standard errors."""

import math
from typing import NamedTuple

import numpy as np

from pricing.core.errors import MethodUndefinedError, Notice
from pricing.core.numerics import Numerics
from pricing.kernels.engines.paths import tally
from pricing.kernels.jit import Floats
from pricing.methods.paths.simulation import Simulation
from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.pricer import Method, PointMass, Pricer
from pricing.smiles.traits import Traits

MAX_TIME = 64.0  # T nu²
_TRUSTED_TIME = 30.0
_DENSITY_WINDOW = 0.05  # standard deviations either side


class _Estimates(NamedTuple):
    time_values: Floats
    standard_errors: Floats
    slopes: Floats


class MonteCarloPricer(Pricer):
    """Paths are not kept, so every new set of strikes runs the same paths again."""

    traits = Traits(kind="paths", noise=1e-3)

    def __init__(self, dynamics: Dynamics, setting: Setting) -> None:
        self.forward, self.expiry, self._dynamics = setting.forward, setting.expiry, dynamics
        self.place_singularity(dynamics)
        if (time := self.expiry * dynamics.nu**2) > MAX_TIME:
            message = f"expiry * nu² is {time:.4g}, and Monte Carlo stops at {MAX_TIME:g}."
            raise MethodUndefinedError(f"{message} Check that nu is a decimal.", "model")
        self._simulation = run = Simulation(dynamics, setting)
        self.numerics = Numerics(
            scheme=run.scheme, steps=run.steps, paths=run.paths, seed=run.seed, threads=run.threads
        )
        self._last: tuple[object, _Estimates] | None = None
        if not self.is_martingale:
            self.warnings = (
                Notice(
                    "not_a_martingale",
                    "Reflection lifts the mean, so put-call parity fails.",
                ),
            )
        elif time > (_TRUSTED_TIME if dynamics.beta == 0 else 6.0) and not dynamics.kappa:
            message = "The tails are so fat that the standard errors may be too small."
            self.warnings = (Notice("unreliable_standard_errors", message),)

    def estimated_seconds(self, strike_count: int) -> float:
        return 2e-8 * self._simulation.paths * self._simulation.steps + 0.1 + 2e-6 * strike_count

    def _estimate(self, strikes: Floats, sign: float = 1.0) -> _Estimates:
        martingale = self.is_martingale
        key, last = (strikes.tobytes(), martingale or sign), self._last
        if last is None or last[0] != key:
            shift = self._dynamics.shift
            moves, positions = np.unique(
                (strikes + shift) - (self.forward + shift), return_inverse=True
            )
            sums = np.zeros((5, moves.size + 1))
            for block in self._simulation.blocks():
                tally(moves, *block, sums)
            # By parity one option serves for both, and the one out of the money is less noisy.
            sides = np.where(moves >= 0, 1.0, -1.0) if martingale else np.full(moves.size, sign)
            with np.errstate(all="ignore"):
                found = _regress(sums / self._simulation.paths, moves, sides, martingale)
            values, variances, slopes = (
                np.where(np.isinf(part), np.nan, part)[positions] for part in found
            )
            errors = np.sqrt(np.maximum(variances, 0.0) / (self._simulation.paths - 3))
            self._last = last = (key, _Estimates(values, errors, slopes))
        return last[1]

    def time_values(self, strikes: Floats) -> Floats:
        return self._estimate(strikes).time_values.copy()

    def put_time_values(self, strikes: Floats) -> Floats:
        return self._estimate(strikes, -1.0).time_values.copy()

    def log_time_values(self, strikes: Floats) -> Floats:
        return self.values_and_vols(strikes, 1.0)[1]

    def values_and_vols(self, strikes: Floats, sign: float) -> tuple[Floats, Floats, Floats]:
        values = self._estimate(strikes, sign).time_values.copy()
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(values)
        return values, logs, self.vols_from_logs(strikes, logs)

    def standard_errors(self, strikes: Floats, sign: float) -> Floats:
        return self._estimate(strikes, sign).standard_errors

    def slopes_and_densities(self, strikes: Floats) -> tuple[Floats, Floats]:
        """The density is the mean over a window, which stops at a barrier."""
        window = _DENSITY_WINDOW * self._dynamics.std_dev(self.forward, self.expiry)
        low, high = np.maximum(strikes - window, self.lowest_rate), strikes + window
        places = np.concatenate([strikes, low, high])
        slopes = self._estimate(places).slopes
        _, at_low, at_high = np.split(slopes + (places >= self.forward), 3)
        densities = np.zeros(strikes.size)
        np.divide(
            at_high - at_low, high - low, out=densities, where=(strikes >= low) & (high > low)
        )
        return slopes[: strikes.size].copy(), np.maximum(densities, 0.0)

    def point_masses(self) -> list[PointMass]:
        if self._dynamics.boundary != "absorbing":
            return []
        return [
            PointMass(
                self.lowest_rate, float(self._estimate(np.array([self.lowest_rate])).slopes[0])
            )
        ]

    def why_no_price(self, strike: float) -> Notice:
        message = "Too few paths end beyond the strike to give a vol. Raise numerics.paths."
        return Notice("too_few_paths", message)


def _regress(
    means: Floats, strikes: Floats, sides: Floats, martingale: bool
) -> tuple[Floats, Floats, Floats]:
    """Time values, the variances of their samples, and slopes, from the tallied means.

    The controls are the weight w, of mean 1, and for a martingale w x, of mean 0.
    """
    below, above = np.cumsum(means, axis=1), np.cumsum(means[:, ::-1], axis=1)[:, ::-1]
    w, wx, ww, wwx, wwxx = np.where(sides > 0, above[:, 1:], below[:, :-1])
    total = below[:, -1]
    payoff = sides * (wx - strikes * w)
    controls = np.array([total[0], total[1] * martingale])
    covariance = np.array(
        [[total[2], total[3] * martingale], [total[3] * martingale, total[4] * martingale]]
    ) - np.outer(controls, controls)
    with_payoff = sides * np.array(
        [wwx - strikes * ww, (wwxx - strikes * wwx) * martingale]
    ) - np.outer(controls, payoff)
    # Without vol of vol the weights are all 1, and no control.
    scales = np.sqrt(np.abs(np.diag(covariance)))
    scales[~(scales > [1e-6, 0.0])] = math.inf
    correlation = np.nan_to_num(covariance / np.outer(scales, scales))
    inverse = np.linalg.pinv(correlation, rcond=1e-10) / np.outer(scales, scales)
    coefficients = (inverse[:, :, None] * with_payoff).sum(axis=1)
    values = payoff - ((controls - [1.0, 0.0])[:, None] * coefficients).sum(axis=0)
    variances = (
        wwxx
        - 2 * strikes * wwx
        + strikes**2 * ww
        - payoff**2
        - (coefficients * with_payoff).sum(axis=0)
    )
    slopes = np.where(strikes >= 0, -above[0, 1:], below[0, :-1]) / total[0]
    return values - np.maximum(-sides * strikes, 0.0), variances, slopes


MONTE_CARLO = Method("monte_carlo", MonteCarloPricer, MonteCarloPricer.traits)
