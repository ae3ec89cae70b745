"""What each family of products is given, and what it gives back."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from pricing.core.errors import InvalidInputError, PricingError
from pricing.core.lazy import Lazy
from pricing.kernels.jit import Floats
from pricing.market.cube import Cube
from pricing.market.curves import Curves, Swaps
from pricing.market.curves.fixings import Fixings
from pricing.market.exposure import AnyExposure
from pricing.market.tabulated import Tabulated
from pricing.risk.replication import Limits

Trade = Mapping[str, Any]
Read = TypeVar("Read")


@dataclass(frozen=True)
class Market:
    """One state of a cube and its curves, and how the book reads them."""

    cube: Cube
    curves: Curves | None
    interpolation: str
    fixings: Fixings
    cms_limits: Limits

    @Lazy
    def table(self) -> Callable[[int], Tabulated]:
        """By place in the grid."""
        placed = self.cube.grid.placed
        return cache(lambda place: Tabulated(placed[place]))

    @Lazy
    def node_swaps(self) -> Swaps:
        """In the order of the grid."""
        assert self.curves is not None
        nodes = [placed.node for placed in self.cube.grid.placed]
        expiries, tenors = [n.expiry_label or n.expiry for n in nodes], [n.tenor for n in nodes]
        return self.cube.underlying(self.curves).swaps(expiries, tenors)

    def on(self, curves: Curves) -> Self:
        """Each node keeps its parameters, and its forward moves."""
        other, cube = replace(self, curves=curves), self.cube
        if self.curves is None:
            return other
        moves = np.nan_to_num(other.node_swaps.forwards - self.node_swaps.forwards).tolist()
        nodes = [
            replace(placed.node, forward=placed.node.forward + move)
            for placed, move in zip(cube.grid.placed, moves, strict=True)
        ]
        alike = {name: getattr(cube, name) for name in ("options", "format_version", "caplets")}
        return replace(other, cube=Cube(nodes, curves=curves, **alike))

    def needed_curves(self) -> Curves:
        """For a product that cannot do without them, or without the cube's laws."""
        if self.curves is None:
            raise InvalidInputError("The product needs curves, and the cube has none.", "curves")
        if self.interpolation != "laws":
            message = "The product needs the interpolation laws. Ask for it."
            raise InvalidInputError(message, "interpolation")
        return self.curves

    def check_has_swaps(self) -> None:
        if self.cube.caplets:
            message = "The cube holds caplets, and says nothing of swap rates. Name another cube."
            raise InvalidInputError(message, "cube")


class Doubt(NamedTuple):
    code: str
    affected: NDArray[np.bool_]  # by trade
    reason: str


class Holding(ABC):
    """Trades of one family, on one market. Arrays follow them, and are NaN for those in `faults`.

    A forward, an annuity and a normal vol are those of the whole trade.
    """

    market: Market
    faults: dict[int, PricingError]
    forwards: Floats
    annuities: Floats
    normal_vols: Floats

    @abstractmethod
    def __init__(self, market: Market, trades: list[Trade]) -> None: ...

    @abstractmethod
    def pvs(self, vol_move: float = 0.0) -> Floats:
        """NaN where `vol_move`, which is added to normal vols, takes one below zero."""

    @abstractmethod
    def doubts(self) -> list[Doubt]: ...

    @abstractmethod
    def risk(self, has_value: NDArray[np.bool_]) -> tuple[Floats | float, list[AnyExposure]]:
        """Of these trades: derivatives to the pillars with the nodes held, and the exposures."""

    @abstractmethod
    def revalue(self) -> None:
        """Work out all that depends on `market`."""

    def on(self, market: Market) -> Self:
        """The same trades, on curves from `Curves.moved`."""
        other = copy.copy(self)
        other.market, other.faults = market, dict(self.faults)
        other.revalue()
        return other

    def read_each(self, trades: Iterable[Trade], read: Callable[[Trade], Read]) -> dict[int, Read]:
        """By index. The rest go in `faults`."""
        self.faults, found = {}, {}
        for index, trade in enumerate(trades):
            try:
                found[index] = read(trade)
            except PricingError as error:
                self.faults[index] = error
        return found


NO_PRICE = "a nearby node's model has no price so far from its forward."
BEYOND_NODES = "beyond the outermost nodes, whose vols are held flat."
BEYOND_CURVES = "it ends beyond the curves, whose last forward rate is held."
PERCENT_STRIKE = "the strike looks like percent. 2.5% is 0.025."
