"""Where a cube's smiles lie, and which of them make up a point between."""

import bisect
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from pricing.core.errors import InvalidInputError, PricingError
from pricing.market.nodes import FailedNode, Node
from pricing.market.periods import years
from pricing.smiles.smile import Smile


class PlacedNode(NamedTuple):
    position: int  # among the cube's nodes
    tenor: float  # years
    node: Node
    smile: Smile


class Grid:
    """The fitted nodes whose tenor is a period. They need not fill the rectangle.

    Weights are linear in the tenor along each expiry, then linear in the root of the expiry. Beyond
    the outermost nodes they are flat. Of several nodes at one place the first counts.
    """

    def __init__(self, nodes: Iterable[Node | FailedNode]) -> None:
        self._rows: dict[float, dict[float, PlacedNode]] = defaultdict(dict)
        self.repeated: list[PlacedNode] = []
        for placed in sorted(_placed(nodes), key=lambda p: (p.node.expiry, p.tenor)):
            if self._rows[placed.node.expiry].setdefault(placed.tenor, placed) is not placed:
                self.repeated.append(placed)

    def __iter__(self) -> Iterator[PlacedNode]:
        """By expiry, then by tenor."""
        return (placed for row in self._rows.values() for placed in row.values())

    def __len__(self) -> int:
        return sum(map(len, self._rows.values()))

    def check_can_price(self) -> None:
        if self.repeated:
            where = f"expiry {self.repeated[0].node.expiry:g} and tenor {self.repeated[0].tenor:g}"
            raise InvalidInputError(f"Two smiles have {where}. Remove one.", "cube")
        if not self._rows:
            raise InvalidInputError("The cube has no fitted smile with a tenor.", "cube")

    def neighbours(self, expiry: float, tenor: float) -> list[tuple[float, PlacedNode]]:
        """The nodes, four at most, that make up a point, with their weights."""
        return [
            (across * along, self._rows[row][column])
            for across, row in _bracket(list(self._rows), expiry, math.sqrt)
            for along, column in _bracket(list(self._rows[row]), tenor, float)
        ]

    def covers(self, expiry: float, tenor: float) -> bool:
        expiries = list(self._rows)
        rows = (list(self._rows[row]) for _, row in _bracket(expiries, expiry, math.sqrt))
        return expiries[0] <= expiry <= expiries[-1] and all(r[0] <= tenor <= r[-1] for r in rows)

    def forward(self, expiry: float, tenor: float) -> float:
        return sum(weight * near.node.forward for weight, near in self.neighbours(expiry, tenor))


def _placed(nodes: Iterable[Node | FailedNode]) -> Iterator[PlacedNode]:
    for position, node in enumerate(nodes):
        if isinstance(node, Node) and (tenor := years(node.tenor)):
            try:
                smile = node.model.smile(forward=node.forward, expiry=node.expiry)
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
