"""Many cases of one method at once."""

import math
from contextlib import suppress

import numpy as np

from pricing.core.errors import PricingError
from pricing.core.numerics import DEFAULT_NUMERICS, Numerics
from pricing.kernels.arithmetic.arrays import log_weighted_sum
from pricing.kernels.cases import COLUMNS
from pricing.kernels.jit import Floats
from pricing.smiles.dynamics import Boundary, Dynamics, Setting
from pricing.smiles.g_cache import GCache
from pricing.smiles.pricer import Method, Pricer, Together


def cases_of(
    dynamics: Dynamics, forwards: Floats | float, expiries: Floats | float, count: int
) -> Floats:
    """Any of the diffusion's numbers may be an array of that length too."""
    cases = np.empty((count, COLUMNS))
    for column, values in enumerate((*dynamics[:4], dynamics.shift, forwards, expiries)):
        cases[:, column] = values
    return cases


def many_logs(
    method: Method, boundary: Boundary, cases: Floats, strikes: Floats,
    solves: "Solves | None" = None,
) -> Together:  # fmt: skip
    """Of calls, with NaN where the method is undefined. `solves` does what has no formula."""
    if method.together and boundary != "reflecting":
        found = method.together(boundary, cases, strikes)
    else:
        found = Together(np.empty(strikes.shape), left=np.ones(len(cases), bool))
    if found.left is not None and found.left.any():
        solves = solves or Solves(method, boundary)
        for index in np.flatnonzero(found.left).tolist():
            found.log_time_values[index] = solves.logs(cases[index].tolist(), strikes[index])
    return found


def model_logs(
    method: Method, parts: list[tuple[float, Dynamics]], forwards: Floats | float,
    expiries: Floats, strikes: Floats, solves: "Solves | None" = None,
) -> Together:  # fmt: skip
    """`many_logs` of a model whose parameters may be arrays by case."""
    (scale, found), *others = (
        (
            weight,
            many_logs(
                method,
                own.boundary,
                cases_of(own, forwards, expiries, len(strikes)),
                strikes,
                solves,
            ),
        )
        for weight, own in parts
    )
    for weight, other in others:
        pairs, logs = np.column_stack([scale, weight]).ravel(), found.log_time_values.ravel()
        logs = log_weighted_sum(pairs, logs, other.log_time_values.ravel())
        found, scale = Together(logs.reshape(strikes.shape)), 1.0
    return found


class Solves:
    """One pricer at a time. Cases that are the same but for their scale share one."""

    def __init__(
        self, method: Method, boundary: Boundary, numerics: Numerics | None = None
    ) -> None:
        self._method, self._boundary = method, boundary
        self._numerics, self._g_cache = numerics or DEFAULT_NUMERICS, GCache(8)
        self._known: dict[str, tuple[Pricer, float, float]] = {}

    def remember(self, case: list[float], pricer: Pricer) -> None:
        shape, origin, unit = self._scaled(case)
        if self._method.traits.kind == "formula":  # Only a grid is worth keeping.
            self._known.clear()
        self._known[shape] = pricer, origin, unit

    def logs(self, case: list[float], strikes: Floats) -> Floats:
        shape, origin, unit = self._scaled(case)
        with suppress(PricingError):
            if shape not in self._known and math.isfinite(case[0]):
                alpha, beta, rho, nu, shift, forward, expiry = case
                dynamics = Dynamics(alpha, beta, rho, nu, self._boundary, shift)
                setting = Setting(forward, expiry, self._g_cache, self._numerics)
                self.remember(case, self._method.pricer(dynamics, setting))
            if known := self._known.get(shape):
                pricer, own_origin, own_unit = known
                if (own_origin, own_unit) != (origin, unit):
                    strikes = own_origin + (strikes - origin) * (own_unit / unit)
                return pricer.log_time_values(strikes) + math.log(unit / own_unit)
        return np.full(strikes.size, np.nan)

    def _scaled(self, case: list[float]) -> tuple[str, float, float]:
        """The numbers that the smile's shape depends on; where its rates start, and their unit."""
        alpha, beta, rho, nu, shift, forward, expiry = case
        if self._method.traits.kind == "formula":
            return repr(case), 0.0, 1.0
        std_dev, rest = alpha * math.sqrt(expiry), f"{beta} {rho} {nu * math.sqrt(expiry):.12g}"
        if beta == 0 and self._boundary == "free":
            return rest, forward, std_dev
        unit = std_dev ** (1 / (1 - beta)) if forward + shift == 0 else abs(forward + shift)
        return (
            f"{math.copysign(std_dev, forward + shift) * unit ** (beta - 1):.12g} {rest}",
            -shift,
            unit,
        )
