"""A point of a cube as a model, so that it has greeks like any other."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from pricing.core.checks import Range
from pricing.market.grid import PlacedNode
from pricing.models.base import Model, with_valid
from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.pricer import Method, Pricer, method_table

Blend = Callable[[list[tuple[float, Pricer]], float, float], Pricer]  # parts, forward and expiry


def _no_diffusion(dynamics: Dynamics, setting: Setting) -> Pricer:
    raise AssertionError("A point of a cube is priced from its neighbours.")


@dataclass(frozen=True, kw_only=True)
class CubePoint(Model):
    """Its neighbours' forwards move with its own, and their expiries in proportion to its own."""

    type = "cube"
    methods = method_table(Method("cube", _no_diffusion))
    vol_names = ("vol_scale",)
    is_plain = False
    ranges: ClassVar = {"vol_scale": Range(0.0, math.inf), "vol_drift": Range(-math.inf, math.inf)}

    neighbours: list[tuple[float, PlacedNode]]
    blend: Blend
    forward: float
    expiry: float
    vol_scale: float = 1.0  # of every neighbour's initial vols
    vol_drift: float = 0.0  # their mean move with so many standard deviations of the rate

    def pricer(self, setting: Setting, method: Method) -> Pricer:
        parts, rate_move = [], self.vol_drift * self._std_dev()
        for weight, (_, _, node, smile) in self.neighbours:
            model = smile.model
            vols = {name: self.vol_scale * getattr(model, name) for name in model.vol_names}
            for name, slope in model.vol_per_rate(node.forward).items() if rate_move else ():
                vols[name] += slope * rate_move
            own = setting._replace(
                forward=node.forward + (setting.forward - self.forward),
                expiry=smile.expiry * (setting.expiry / self.expiry),
                numerics=smile.numerics or setting.numerics,
            )
            parts.append((weight, with_valid(model, vols).pricer(own, model.chosen_method())))
        return self.blend(parts, setting.forward, setting.expiry)

    def vol_per_rate(self, forward: float) -> dict[str, float]:
        return {"vol_drift": 1 / self._std_dev()}

    def parts(self) -> list[tuple[float, Dynamics]]:
        """Only its size: a normal model with about the same standard deviation."""
        return [(1.0, Dynamics(self._std_dev() / math.sqrt(self.expiry), 0.0, 0.0, 0.0))]

    def _std_dev(self) -> float:
        least: float = min(
            dynamics.std_dev(near.node.forward, self.expiry)
            for _, near in self.neighbours
            for weight, dynamics in near.smile.model.parts()
            if weight
        )
        return least
