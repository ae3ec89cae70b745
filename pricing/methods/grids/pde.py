"""`pde`: the true model, from the full equation in rate and vol."""

import math
from dataclasses import replace

import numpy as np

from pricing.core.errors import MethodUndefinedError, Notice
from pricing.core.lazy import Lazy
from pricing.core.numerics import Numerics, limit_work
from pricing.core.quotes import BASIS_POINT, Quotes, name_strikes
from pricing.kernels.engines.operators import VOL_CELL_MULTIPLE
from pricing.kernels.jit import Floats
from pricing.kernels.vols.bachelier import bachelier_vols
from pricing.methods.grids.fineness import DEFAULT_TOLERANCE_BP, FINE, Rung, chosen_rungs
from pricing.methods.grids.gridded import GriddedPricer, GridLaw
from pricing.methods.grids.two_factor import TwoFactorGrid
from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.pricer import Method, Pricer
from pricing.smiles.traits import Traits

MAX_TIME = 25.0  # T nu²
MAX_NODE_STEPS = 1e9
_MAX_POINTS = 2000
_DRAFT = (32, 28, 12)
_SECONDS_PER_NODE_STEP = 1e-8


def _fit_seconds(given: Numerics) -> float:
    return 1 + 1e-7 * (given.points or 128) ** 2 * (given.steps or 96)


def _quarter(rung: Rung) -> tuple[int, int, int]:
    """The cells in rate and in vol, and the steps, of the coarsest grid. They are rounded up."""
    points, steps = math.ceil(rung.points / 4), math.ceil(rung.steps / 4)
    return points, VOL_CELL_MULTIPLE * max(round(0.875 * points / VOL_CELL_MULTIPLE), 1), steps


class PdePricer(GriddedPricer):
    """Richardson's extrapolation from two grids. A third, coarser still, estimates its error."""

    _noise = (1e-8, 1e-5)
    traits = Traits(
        kind="grid", noise=1e-6, reach=4.0, has_draft=True,
        fit_seconds=_fit_seconds,
    )  # fmt: skip

    def __init__(self, dynamics: Dynamics, setting: Setting) -> None:
        super().__init__(dynamics, setting)
        if (time := setting.expiry * dynamics.nu**2) > MAX_TIME:
            message = f"expiry * nu² is {time:.4g}, and the pde method stops at {MAX_TIME:g}."
            raise MethodUndefinedError(f"{message} Check that nu is a decimal.", "model")
        given, self._setting = setting.numerics, setting
        std_devs, rungs = (
            given.std_devs or 6.0,
            chosen_rungs(dynamics, self.forward, self.expiry, given),
        )
        self._coarsest = [(weight, _quarter(rung)) for weight, rung in rungs]
        (points, _, steps), finest = self._coarsest[0][1], self._coarsest[-1][1]
        is_named = given.tolerance_bp is None and (given.points or given.steps)
        self._tolerance_bp = given.tolerance_bp or DEFAULT_TOLERANCE_BP
        self.numerics = Numerics(
            points=4 * points, steps=4 * steps, std_devs=std_devs,
            tolerance_bp=None if is_named else self._tolerance_bp,
        )  # fmt: skip
        limit_work(4 * finest[0], _MAX_POINTS, "points")
        limit_work(64 * math.prod(finest), MAX_NODE_STEPS, "0.875 * points² * steps")
        self._grid = TwoFactorGrid(dynamics, self.forward, self.expiry, std_devs)

    def estimated_seconds(self, strike_count: int) -> float:
        node_steps = 73 * sum(math.prod(counts) for _, counts in self._coarsest)
        return node_steps * _SECONDS_PER_NODE_STEP + 1e-3 + 2e-6 * strike_count

    def for_densities(self) -> Pricer:
        return self._finer or self

    @Lazy
    def _finer(self) -> Pricer | None:
        """None if the grid is fine enough for densities, or was named."""
        used, (points, steps, _) = self.numerics, FINE
        assert used is not None
        points, steps = max(used.points or 0, points), max(used.steps or 0, steps)
        if used.tolerance_bp is None or (points, steps) == (used.points, used.steps):
            return None
        numerics = replace(used, points=points, steps=steps)
        return PdePricer(self._dynamics, self._setting._replace(numerics=numerics))

    def central_strikes(self, deviations: float) -> Floats:
        """The strikes so many of the smile's own standard deviations either side of the forward."""
        z = np.clip([-deviations, deviations], *self._grid.span)
        low, high = self._grid.lamperti.rates(z).tolist()
        if self._dynamics.boundary == "absorbing":  # At the barrier itself every vol is 0.
            low = max(low, 0.01 * self._grid.lamperti.rate)
        return np.array([low - self._dynamics.shift, high - self._dynamics.shift])

    def _level(self, refinement: int) -> list[GridLaw]:
        return [self._grid.solve(*(refinement * n for n in counts)) for _, counts in self._coarsest]

    def _extrapolated(
        self, fine: list[GridLaw], coarse: list[GridLaw]
    ) -> list[tuple[float, GridLaw]]:
        return [
            (factor * weight, law)
            for factor, laws in ((4 / 3, fine), (-1 / 3, coarse))
            for (weight, _), law in zip(self._coarsest, laws, strict=True)
        ]

    def _solve(self) -> list[tuple[float, GridLaw]]:
        if self._setting.draft:
            return [(1.0, self._grid.solve(*_DRAFT))]
        return self._extrapolated(self._level(4), self._level(2))

    @Lazy
    def _coarser_laws(self) -> list[tuple[float, GridLaw]]:
        return self._extrapolated([law for weight, law in self._laws if weight < 0], self._level(1))

    def qualify(self, quotes: Quotes, strikes: Floats) -> None:
        # The two extrapolations differ by 7 to 15 times the finer one's error once they converge.
        # A quarter of the difference also covers strikes at which they only begin to.
        values = quotes.time_values
        gaps = np.abs(self._read(self._coarser_laws, strikes)[0] - values) / 4
        # Stopping at the grid's ends lowers prices near them, and refinement does not show it.
        gaps += values * self._grid.boundary_share(strikes + self._dynamics.shift)
        if share := self._grid.soaring_share():
            gaps += share * self.time_values(np.array([self.forward]))
        with np.errstate(divide="ignore"):
            logs = np.log(values + gaps)
        errors = bachelier_vols(self.forward, self.expiry, strikes, logs) - quotes.normal_vols
        errors[strikes <= self.lowest_rate] = 0.0
        quotes.error_estimates_bp = errors = np.abs(errors) / BASIS_POINT
        if any(law.is_swamped for _, law in self._coarser_laws) and not self._is_swamped():
            message = "Rounding swamps the grid that checks this one, so the error is unknown."
            quotes.warnings.append(Notice("large_error_estimate", message))
        if (large := errors > 2 * self._tolerance_bp).any():
            message = (
                f"At {name_strikes(strikes[large].tolist())}: the error may be up to "
                f"{errors[large].max():.2g} bp. Lower numerics.tolerance_bp, or raise std_devs."
            )
            quotes.warnings.append(Notice("large_error_estimate", message))


PDE = Method("pde", PdePricer, PdePricer.traits)
