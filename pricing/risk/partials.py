"""A price's derivatives in the model's own inputs, and the greeks that follow from them."""

import math
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from pricing.kernels import cases as columns
from pricing.kernels import stencil
from pricing.kernels.jit import Floats, Integers
from pricing.methods.many import Solves, cases_of, many_logs
from pricing.models.base import Model
from pricing.smiles.pricer import Method

_COLUMNS = {"beta": columns.BETA, "rho": columns.RHO, "nu": columns.NU, "shift": columns.SHIFT}
_ROWS = {"alpha": columns.ALPHA, **_COLUMNS}


class Partials(NamedTuple):
    """Of the option that is out of the money. The last axis is by strike, and ends at the money.

    The level is the log of a factor on every vol of the model.
    """

    by_forward: Floats
    bartlett: Floats  # what the vols' mean move adds to that
    gamma: Floats
    by_level: Floats
    by_level_twice: Floats
    by_both: Floats
    by_expiry: Floats
    by_parameter: dict[str, Floats]

    def greeks(self, expiry: Floats | float, parity: Floats | float) -> Floats:
        """Delta, Bartlett's, gamma, vega, theta, vanna, volga, and then `by_parameter`, as rows.

        `parity` is the option's delta less that of the one out of the money. The normal vol at the
        money is in proportion to the last price, which gives the chain rule.
        """
        first, second = self.by_level, self.by_level_twice
        per_vol = (expiry / (2 * math.pi)) ** 0.5 / first[..., -1:]
        volga = (second - first * (second[..., -1:] / first[..., -1:])) * per_vol**2
        found = np.array([
            self.by_forward, self.by_forward + self.bartlett, self.gamma, first * per_vol,
            -self.by_expiry, self.by_both * per_vol, volga, *self.by_parameter.values(),
        ])[..., :-1]  # fmt: skip
        found[:2] += parity
        return found


def has_stencil(model: Model, method: Method) -> bool:
    """Whether it is made of plain diffusions, whose prices are martingales and bear small steps."""
    plain = model.is_plain and model.is_bare and method.traits.kind != "paths"
    return plain and getattr(model, "boundary", None) != "reflecting"


def stencil_partials(
    model: Model, method: Method, forwards: Floats | float, expiries: Floats | float,
    strikes: Floats, solves: Solves | None = None, held: tuple[str, ...] = (),
) -> Partials:  # fmt: skip
    """By case and strike, with NaN where the fixed steps will not do.

    The model's parameters may be arrays by case. Those that are `held` are left out.
    """
    total, values, parts = np.zeros(1), [], model.parts()
    by_parameter: dict[str, Floats] = {}
    for part, (weight, dynamics) in enumerate(parts):
        names, moved = _layout(type(model), str(part + 1) * (len(parts) > 1), held)
        cases, is_free = (
            cases_of(dynamics, forwards, expiries, len(strikes)),
            dynamics.boundary == "free",
        )
        points = stencil.bumped_cases(cases, moved, is_free, method.traits.kind == "grid")
        logs = many_logs(
            method, dynamics.boundary, points.reshape(-1, columns.COLUMNS),
            strikes.repeat(points.shape[1], axis=0), solves,
        ).log_time_values  # fmt: skip
        found = stencil.derivatives(points, moved, strikes, logs.reshape(*points.shape[:2], -1))
        if len(parts) > 1:
            values.append(found[stencil.VALUE].copy())
            found *= np.reshape(weight, (-1, 1))
        total = total + found if part else found
        by_parameter |= {name: found[row] for name, row in names.items()}
    if values:
        by_parameter["p"] = values[0] - values[1]
    return Partials(
        total[stencil.BY_FORWARD], total[stencil.BARTLETT], total[stencil.GAMMA],
        total[stencil.BY_LEVEL], total[stencil.BY_LEVEL_TWICE], total[stencil.BY_BOTH],
        total[stencil.BY_EXPIRY], by_parameter,
    )  # fmt: skip


@cache
def _layout(
    model_type: type[Model], suffix: str, held: tuple[str, ...]
) -> tuple[Mapping[str, int], Integers]:
    """One part's parameters with their rows of derivatives, and the columns to move for those."""
    kinds = [kind for kind in _ROWS if kind + suffix in model_type.ranges and kind not in held]
    moved = [_COLUMNS[kind] for kind in kinds if kind in _COLUMNS]
    return {kind + suffix: _ROWS[kind] for kind in kinds}, np.array(moved, np.int64)
