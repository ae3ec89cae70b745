"""Simulated rates at expiry, block by block, so that memory does not grow with the paths."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

import numpy as np

from pricing.core.lazy import Lazy
from pricing.core.numerics import limit_work
from pricing.core.stopping import stop_if_asked
from pricing.kernels.engines import paths
from pricing.kernels.jit import Floats
from pricing.smiles.dynamics import Dynamics, Setting

if TYPE_CHECKING:
    from pricing.methods.paths.bessel_quantiles import Quantiles

MAX_PATH_STEPS = 2e9
_BLOCK = 4096
_LARGEST_TABULATED_ETA = 25.0  # beta = 0.98; beyond it zero is out of a step's reach


class Simulation:
    """Each block has its own random stream, and blocks come in order, whatever the threads."""

    def __init__(self, dynamics: Dynamics, setting: Setting) -> None:
        self._dynamics, self._expiry, self._part = dynamics, setting.expiry, setting.part
        self._rate = setting.forward + dynamics.shift
        given = setting.numerics
        others = ("log_euler", "quasi_milstein") if dynamics.boundary == "absorbing" else ()
        self.scheme = given.choose("scheme", "bessel", *others)
        self.paths, self.seed, self.threads = (
            given.paths or 100_000,
            given.seed or 0,
            given.threads or 1,
        )
        self.steps = given.steps or self._default_steps()
        limit_work(self.paths * self.steps, MAX_PATH_STEPS, "paths * steps")

    def _default_steps(self) -> int:
        """In multiples of 64, so that a small move of an input seldom changes the paths."""
        needed = self._expiry * max(64 * self._dynamics.nu**2, 8 * self._dynamics.kappa)
        steps = 64 * math.ceil(max(needed, 256) / 64)
        return steps if self.scheme == "bessel" else 8 * steps

    @Lazy
    def _quantiles(self) -> "Quantiles":
        from pricing.methods.paths.bessel_quantiles import (  # SciPy is slow
            Quantiles,
            bessel_quantiles,
        )

        eta = 0.5 / max(1 - self._dynamics.beta, 1e-30)
        if eta > _LARGEST_TABULATED_ETA:
            return Quantiles(0.0, np.zeros((2, 2)), np.zeros(2), np.zeros(2))
        return bessel_quantiles(eta, self._dynamics.boundary)

    def blocks(self) -> Iterator[tuple[Floats, Floats]]:
        """Moves of the rate from the forward, and their likelihood weights, of mean 1."""
        count = math.ceil(self.paths / _BLOCK)
        yield self._block(0)  # This also builds the table, before any thread needs it.
        with ThreadPoolExecutor(self.threads) as pool:
            run, at_once = (pool.map, 4 * self.threads) if self.threads > 1 else (map, 1)
            for first in range(1, count, at_once):
                stop_if_asked()
                yield from run(self._block, range(first, min(first + at_once, count)))

    def _block(self, index: int) -> tuple[Floats, Floats]:
        alpha, beta, rho, nu, boundary, _, kappa, theta, _ = self._dynamics
        size, root = min(_BLOCK, self.paths - index * _BLOCK), math.sqrt(self._expiry)
        random = np.random.Generator(np.random.SFC64([self.seed, self._part, index]))
        bessel, power = self.scheme == "bessel", max(1 - beta, 1e-30)
        q0 = math.copysign(abs(self._rate) ** power, self._rate) / power
        state, shock = np.empty((5, size)), np.empty((paths.SHOCK_ROWS, size))
        state[: paths.TILTED_UNTIL] = [
            [0.0 if bessel else self._rate],
            [alpha * root],
            [1.0],
            [1.0],
        ]
        # Fat tails come from the few paths whose vol soars. So each path's vol is given an upward
        # drift until a random step, and the path is weighted down by the odds of that.
        state[paths.TILTED_UNTIL] = random.integers(self.steps + 1, size=size)
        wings, reversion = max(nu * root, 1e-30), kappa * self._expiry
        vol_terms = (
            1 / self.steps,
            wings,
            wings * math.exp(-reversion),
            math.exp(-0.5 * reversion / self.steps),
            theta * root,
        )
        for step in range(self.steps):
            paths.box_muller(random.bit_generator.random_raw(size).view(np.uint32), shock)
            paths.step_vol(state, shock, step, *vol_terms)
            if not bessel:
                paths.step_euler(state, shock, rho, beta, float(self.scheme == "quasi_milstein"))
            elif beta == 0 and boundary == "free":
                paths.step_normal(state, shock, rho)
            else:
                paths.step_bessel(
                    state, shock, rho, q0, 0.5 / power, boundary == "absorbing", *self._quantiles
                )
        final, weights = state[paths.RATE], (self.steps + 1) / state[paths.TOTAL]
        if not bessel:
            return final - self._rate, weights
        if boundary == "absorbing":
            with np.errstate(divide="ignore"):
                return self._rate * np.expm1(np.minimum(np.log1p(final / q0) / power, 300)), weights
        q = power * (q0 + final)
        rates = np.abs(q) ** (1 / power)
        return (np.copysign(rates, q) if boundary == "free" else rates) - self._rate, weights
