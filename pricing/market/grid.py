"""Where a cube's smiles lie, and which of them make up a point between."""

import bisect
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing.core.errors import InvalidInputError, PricingError
from pricing.core.numerics import Numerics
from pricing.core.periods import years
from pricing.kernels.jit import Floats, Integers
from pricing.market.nodes import FailedNode, Node
from pricing.models.looking_back import Accrual
from pricing.smiles.smile import Smile


class PlacedNode(NamedTuple):
    position: int  # among the cube's nodes
    tenor: float  # years
    node: Node
    smile: Smile

    def looking_back(self, accrual: Accrual) -> "PlacedNode":
        """With the smile that the node's model and forward give to a compounded rate."""
        model, numerics = accrual.model(self.node.model), self.smile.numerics
        smile = model.smile(forward=self.node.forward, expiry=accrual.end, numerics=numerics)
        return self._replace(smile=smile)


class Blends(NamedTuple):
    """By point: four places in `Grid.placed`, and their weights, of which some may be 0."""

    places: Integers
    weights: Floats
    is_outside: NDArray[np.bool_]


class Grid:
    """The fitted nodes whose tenor is a period. They need not fill the rectangle.

    Weights go along each expiry by the tenor, then across by the root of the expiry. Beyond the
    outermost nodes they are flat. `placed` is by expiry, then by tenor, and has only the first of
    several nodes at one place.
    """

    def __init__(
        self, nodes: Iterable[Node | FailedNode], numerics: Numerics | None = None
    ) -> None:
        self._rows: dict[float, dict[float, PlacedNode]] = defaultdict(dict)
        self.repeated: list[PlacedNode] = []
        for placed in sorted(_placed(nodes, numerics), key=lambda p: (p.node.expiry, p.tenor)):
            if self._rows[placed.node.expiry].setdefault(placed.tenor, placed) is not placed:
                self.repeated.append(placed)
        self.placed = [placed for row in self._rows.values() for placed in row.values()]

    def __len__(self) -> int:
        return len(self.placed)

    def check_can_price(self) -> None:
        if self.repeated:
            where = f"expiry {self.repeated[0].node.expiry:g} and tenor {self.repeated[0].tenor:g}"
            raise InvalidInputError(f"Two smiles have {where}. Remove one.", "cube")
        if not self._rows:
            raise InvalidInputError("The cube has no fitted smile with a tenor.", "cube")

    def neighbours(self, expiry: float, tenor: float) -> list[tuple[float, PlacedNode]]:
        """The nodes, four at most, whose vols or forwards make up a point: linear in the tenor."""
        return [
            (across * along, self._rows[row][column])
            for across, row in _bracket(list(self._rows), expiry, math.sqrt)
            for along, column in _bracket(list(self._rows[row]), tenor, float)
        ]

    def blends(self, expiries: Floats, tenors: Floats) -> Blends:
        """The nodes whose laws make up each of many points: linear in the tenor's root."""
        places, weights = np.empty((expiries.size, 4), np.int64), np.empty((expiries.size, 4))
        rows = list(self._rows.values())
        firsts = np.cumsum([0, *map(len, rows)])
        low, high, share, outside = _brackets(np.sqrt(list(self._rows)), np.sqrt(expiries))
        for column, (chosen, across) in enumerate([(low, 1 - share), (high, share)]):
            for row in np.unique(chosen):
                own = np.flatnonzero(chosen == row)
                *ends, along, beyond = _brackets(np.sqrt(list(rows[row])), np.sqrt(tenors[own]))
                places[own, 2 * column : 2 * column + 2] = firsts[row] + np.column_stack(ends)
                weights[own, 2 * column] = across[own] * (1 - along)
                weights[own, 2 * column + 1] = across[own] * along
                outside[own] |= beyond & (across[own] > 0)
        return Blends(places, weights, outside)

    def covers(self, expiry: float, tenor: float) -> bool:
        expiries = list(self._rows)
        rows = (list(self._rows[row]) for _, row in _bracket(expiries, expiry, math.sqrt))
        return expiries[0] <= expiry <= expiries[-1] and all(r[0] <= tenor <= r[-1] for r in rows)

    def forward(self, expiry: float, tenor: float) -> float:
        return sum(weight * near.node.forward for weight, near in self.neighbours(expiry, tenor))


def _placed(nodes: Iterable[Node | FailedNode], numerics: Numerics | None) -> Iterator[PlacedNode]:
    for position, node in enumerate(nodes):
        if isinstance(node, Node) and (tenor := years(node.tenor)):
            try:
                smile = node.model.smile(forward=node.forward, expiry=node.expiry)
                if numerics and smile.numerics:  # A formula has no use for them.
                    smile = node.model.smile(
                        forward=node.forward, expiry=node.expiry, numerics=numerics
                    )
            except PricingError as error:
                error.field = ("cube", "smiles", position, *error.field)
                raise
            yield PlacedNode(position, tenor, node, smile)


def _bracket(
    nodes: list[float], at: float, scale: Callable[[float], float]
) -> list[tuple[float, float]]:
    index = bisect.bisect_left(nodes, at)
    if index in (0, len(nodes)) or nodes[index] == at:
        return [(1.0, nodes[min(index, len(nodes) - 1)])]
    low, high = nodes[index - 1], nodes[index]
    share = (scale(at) - scale(low)) / (scale(high) - scale(low) or 1.0)
    return [(1 - share, low), (share, high)]


def _brackets(nodes: Floats, at: Floats) -> tuple[Integers, Integers, Floats, NDArray[np.bool_]]:
    """The nodes either side, the share of the way between them, and whether it is beyond both."""
    places = np.interp(at, nodes, np.arange(nodes.size))
    low = places.astype(np.int64)
    return (
        low,
        np.minimum(low + 1, nodes.size - 1),
        places - low,
        (at < nodes[0]) | (at > nodes[-1]),
    )
