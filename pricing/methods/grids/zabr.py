"""ZABR's local vol, in many steps or in Andreasen and Huge's one. Both are free of arbitrage."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import erfcx

from pricing.core.errors import MethodUndefinedError
from pricing.core.numerics import Numerics
from pricing.kernels.jit import Floats
from pricing.kernels.vols.zabr import zabr_distances
from pricing.methods.grids.one_factor import OneFactorPricer
from pricing.methods.grids.time_schemes import Step
from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.pricer import Method


class LocalVolPricer(OneFactorPricer):
    traits = replace(OneFactorPricer.traits, has_holes=True)

    def _factors(self, y: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        rho, gamma, zetas = self._dynamics.rho, self._dynamics.gamma, self._wings * y
        x_over_zeta, x_slopes = zabr_distances(gamma, rho, zetas)
        if np.isnan(x_slopes).any():
            message = (
                f"ZABR's expansion has no solution far from the money at gamma = {gamma:g} and "
                f"rho = {rho:g}. Lower gamma, or bring rho nearer zero."
            )
            raise MethodUndefinedError(message, "model", "gamma")
        over_sabr = 1 / (x_slopes**2 * ((zetas + rho) ** 2 + (1 - rho) * (1 + rho)))
        return over_sabr * self._adjustment(np.abs(y) * x_over_zeta), np.zeros(y.size)

    def _adjustment(self, depths: Floats) -> Floats | float:
        """Of the local variance, at so many standard deviations from the money."""
        return 1.0


class OneStepPricer(LocalVolPricer):
    traits = replace(LocalVolPricer.traits, fit_seconds=lambda given: 1e-3 * (given.points or 1000))

    def __init__(self, dynamics: Dynamics, setting: Setting) -> None:
        given = setting.numerics
        own = Numerics(points=given.points or 1000, steps=1, std_devs=given.std_devs)
        super().__init__(dynamics, setting._replace(numerics=own))
        self.numerics = Numerics(points=self._points, std_devs=self._reach)

    def _adjustment(self, depths: Floats) -> Floats:
        """With this, one implicit step gives Bachelier's prices for a constant vol."""
        mills_ratios = math.sqrt(math.pi / 2) * erfcx(depths / math.sqrt(2))
        return np.asarray(
            2 * np.where(depths < 1e4, 1 - depths * mills_ratios, 1 / (3 + depths**2))
        )

    def _evolve(self, step: Step, state: Floats) -> Floats:
        return step(state, 0.0, 0.0, 1.0)


LOCAL_VOL = Method("local_vol", LocalVolPricer, LocalVolPricer.traits)
ONE_STEP = Method("one_step", OneStepPricer, OneStepPricer.traits)
