"""`pde`: the true model, from the full equation in rate and vol."""

import math

import numpy as np

from pricing.core.errors import MethodUndefinedError, Notice
from pricing.core.lazy import Lazy
from pricing.core.numerics import Numerics, limit_work
from pricing.core.quotes import BASIS_POINT, Quotes, name_strikes
from pricing.kernels.jit import Floats
from pricing.kernels.vols.bachelier import bachelier_vols
from pricing.methods.grids.gridded import GriddedPricer, GridLaw
from pricing.methods.grids.two_factor import VOL_CELL_MULTIPLE, TwoFactorGrid
from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.pricer import Method
from pricing.smiles.traits import Traits

MAX_TIME = 25.0  # T nu²
MAX_NODE_STEPS = 1e9
_MAX_POINTS = 2000
_SECONDS_PER_NODE_STEP = 1e-8
_LARGE_ERROR_BP = 0.1


def _has_thin_tail(dynamics: Dynamics, setting: Setting) -> bool:
    """Two standard deviations lie deep in a tail under reversion, or where a strong negative
    correlation meets a large lognormal spread. That takes finer grids."""
    if dynamics.kappa or dynamics.boundary != "absorbing":
        return dynamics.kappa > 0
    spread = dynamics.std_dev(setting.forward, setting.expiry) / (setting.forward + dynamics.shift)
    return (
        dynamics.rho < -0.7 and setting.expiry * dynamics.nu**2 > 2 and dynamics.beta * spread > 0.3
    )


def _fit_seconds(given: Numerics) -> float:
    return 1 + 1e-7 * (given.points or 128) ** 2 * (given.steps or 96)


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
        given, self._draft = setting.numerics, setting.draft
        points, steps = (160, 160) if _has_thin_tail(dynamics, setting) else (128, 96)
        # The coarsest grid has a quarter of the points and steps, so they are rounded up.
        points, steps = (
            math.ceil(count / 4) for count in (given.points or points, given.steps or steps)
        )
        vol_cells = VOL_CELL_MULTIPLE * max(round(0.875 * points / VOL_CELL_MULTIPLE), 1)
        self._coarsest = (points, vol_cells, steps)
        std_devs = given.std_devs or 6.0
        self.numerics = Numerics(points=4 * points, steps=4 * steps, std_devs=std_devs)
        limit_work(4 * points, _MAX_POINTS, "points")
        limit_work(64 * math.prod(self._coarsest), MAX_NODE_STEPS, "0.875 * points² * steps")
        self._grid = TwoFactorGrid(dynamics, self.forward, self.expiry, std_devs)

    def estimated_seconds(self, strike_count: int) -> float:
        return 73 * math.prod(self._coarsest) * _SECONDS_PER_NODE_STEP + 2e-3 + 2e-6 * strike_count

    def central_strikes(self, deviations: float) -> Floats:
        """The strikes so many of the smile's own standard deviations either side of the forward."""
        z = np.clip([-deviations, deviations], *self._grid.span)
        low, high = self._grid.lamperti.rates(z).tolist()
        if self._dynamics.boundary == "absorbing":  # At the barrier itself every vol is 0.
            low = max(low, 0.01 * self._grid.lamperti.rate)
        return np.array([low - self._dynamics.shift, high - self._dynamics.shift])

    def _level(self, refinement: int) -> GridLaw:
        return self._grid.solve(*(refinement * count for count in self._coarsest))

    def _solve(self) -> list[tuple[float, GridLaw]]:
        if self._draft:
            return [(1.0, self._grid.solve(48, 42, 32))]
        return [(4 / 3, self._level(4)), (-1 / 3, self._level(2))]

    @Lazy
    def _coarser_laws(self) -> list[tuple[float, GridLaw]]:
        return [(4 / 3, self._laws[1][1]), (-1 / 3, self._level(1))]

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
        if self._coarser_laws[1][1].is_swamped and not self._is_swamped():
            message = "Rounding swamps the grid that checks this one, so the error is unknown."
            quotes.warnings.append(Notice("large_error_estimate", message))
        if (large := errors > _LARGE_ERROR_BP).any():
            message = (
                f"At {name_strikes(strikes[large].tolist())}: the error may be up to "
                f"{errors[large].max():.2g} bp. Raise numerics.points and steps, or std_devs."
            )
            quotes.warnings.append(Notice("large_error_estimate", message))


PDE = Method("pde", PdePricer, PdePricer.traits)
