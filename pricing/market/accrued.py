"""A node's model for many compounded rates at once, each with a period of its own."""

from typing import NamedTuple

import numpy as np

from pricing.kernels.jit import Floats, Integers
from pricing.market.grid import PlacedNode
from pricing.methods.many import Solves, model_logs
from pricing.models.base import Model
from pricing.models.looking_back import effective_many


class Periods(NamedTuple):
    """In years from today."""

    starts: Floats
    ends: Floats
    fade: float

    def at(self, places: Integers) -> "Periods":
        return Periods(self.starts[places], self.ends[places], self.fade)


class AccruedLaws:
    """`looking_back` must apply to the node's model."""

    def __init__(self, placed: PlacedNode) -> None:
        self.placed, model = placed, placed.node.model
        self._method = model.chosen_method()
        self._solves = Solves(self._method, model.parts()[0][1].boundary, placed.smile.numerics)

    def logs(
        self, periods: Periods, moves: Floats, model: Model | None = None, forward_move: float = 0.0
    ) -> Floats:
        """As `logs_at`, perhaps with another model or forward for the node."""
        node, parts = self.placed.node, []
        model, forward = model or node.model, node.forward + forward_move
        model.check_forward(forward)
        for weight, own in model.parts():
            alpha, rho, nu = effective_many(own.alpha, own.rho, own.nu, *periods)
            parts.append((weight, own._replace(alpha=alpha, rho=rho, nu=nu)))  # type: ignore[arg-type]
        method, strikes = model.chosen_method(), (forward + moves)[:, None]
        solves = self._solves if method is self._method else None
        logs = model_logs(method, parts, forward, periods.ends, strikes, solves).log_time_values
        return np.where(strikes <= self.placed.smile.pricer.lowest_rate, -np.inf, logs)[:, 0]


class AccruedExposure:
    """As an `Exposure`, with a period for each amount."""

    def __init__(self, laws: AccruedLaws, periods: Periods, moves: Floats, amounts: Floats) -> None:
        held = np.flatnonzero(amounts)
        self.placed, self._laws, self._amounts = laws.placed, laws, amounts[held]
        self._options = periods.at(held), moves[held]
        self._logs = laws.logs(*self._options) if held.size else None

    def change(self, model: Model, forward_move: float = 0.0) -> float:
        if self._logs is None:
            return 0.0
        with np.errstate(invalid="ignore"):
            changes = self._laws.logs(*self._options, model, forward_move) - self._logs
        return float(self._amounts @ np.where(np.isfinite(changes), changes, 0.0))
