"""A fitted cube at a glance."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

import numpy as np

from pricing.core.errors import Notice
from pricing.core.periods import Period, years
from pricing.market.grid import Grid
from pricing.market.nodes import FailedNode, Node, node_key

_WORST_NODES = 5


# A field that may be None is missing from format 1.


@dataclass(frozen=True, slots=True, kw_only=True)
class NamedNode:
    """A node by its expiry, in years, and its tenor, and by a name such as 6Mx10Y."""

    expiry: float
    tenor: Period
    name: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class WorstNode(NamedNode):
    """A node, its RMS error, and the least that any sound smile could have, in basis points."""

    rms_bp: float
    arbitrage_floor_bp: float | None = None


@dataclass(frozen=True, slots=True)
class CalendarSpread:
    """The later of two options, equally far from their forwards, is the cheaper."""

    tenor: float  # years, as are the two expiries
    earlier: float
    later: float
    size: float  # the largest gap in time value
    name: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Summary:
    """Counts of nodes, their errors in basis points, and the nodes that allow arbitrage.

    The means leave out the nodes that have one quote, unless there are no others.
    """

    fitted: int
    failed: int
    not_converged: int
    mean_rms_bp: float | None
    max_rms_bp: float | None
    worst: list[WorstNode]
    butterfly_arbitrage: list[NamedNode]
    calendar_arbitrage: list[CalendarSpread]
    atm_only: int | None = None
    mean_floor_bp: float | None = None
    max_floor_bp: float | None = None
    quotes_allow_arbitrage: list[WorstNode] | None = None  # the highest floor first


def summarise(nodes: Sequence[Node | FailedNode], grid: Grid) -> Summary:
    fitted = [node for node in nodes if isinstance(node, Node)]
    misfits = _misfits(fitted)
    smiles = _misfits([node for node in fitted if not node.has_one_quote]) or misfits
    floors = [smile.arbitrage_floor_bp for smile in smiles if smile.arbitrage_floor_bp is not None]
    return Summary(
        fitted=len(fitted),
        failed=len(nodes) - len(fitted),
        not_converged=sum(node.converged is False for node in fitted),
        mean_rms_bp=fmean(smile.rms_bp for smile in smiles) if smiles else None,
        max_rms_bp=max((misfit.rms_bp for misfit in misfits), default=None),
        worst=sorted(misfits, key=lambda misfit: -misfit.rms_bp)[:_WORST_NODES],
        butterfly_arbitrage=[
            NamedNode(expiry=n.expiry, tenor=n.tenor, name=n.name) for n in fitted if n.violations
        ],
        calendar_arbitrage=_calendar_spreads(grid),
        atm_only=sum(node.has_one_quote for node in fitted),
        mean_floor_bp=fmean(floors) if floors else None,
        max_floor_bp=max(floors, default=None),
        quotes_allow_arbitrage=sorted(
            (misfit for misfit in misfits if misfit.arbitrage_floor_bp),
            key=lambda misfit: -(misfit.arbitrage_floor_bp or 0.0),
        ),
    )


def _misfits(nodes: list[Node]) -> list[WorstNode]:
    return [
        WorstNode(
            expiry=node.expiry, tenor=node.tenor, name=node.name, rms_bp=node.rms_bp,
            arbitrage_floor_bp=node.arbitrage_floor_bp,
        )
        for node in nodes
        if node.rms_bp is not None
    ]  # fmt: skip


def unusable_nodes(nodes: Sequence[Node | FailedNode]) -> list[Notice]:
    """Warnings of the fitted nodes that no price can use as they are."""
    fitted, warnings = [node for node in nodes if isinstance(node, Node)], []
    counts = Counter(node_key(node.expiry, node.tenor) for node in fitted)
    if repeated := sum(count > 1 for count in counts.values()):
        message = "node(s) have several smiles. Keep one of each to price from this cube."
        warnings.append(Notice("duplicate_node", f"{repeated} {message}"))
    if unplaced := sum(years(node.tenor) is None for node in fitted):
        message = "tenor(s) are not periods such as 10Y, so no price can use their smiles."
        warnings.append(Notice("unknown_tenor", f"{unplaced} {message}"))
    return warnings


def _calendar_spreads(grid: Grid) -> list[CalendarSpread]:
    """Between neighbouring expiries of each tenor, within two standard deviations."""
    columns = defaultdict(list)
    for placed in grid.placed:
        columns[placed.tenor].append(placed)
    found = []
    for tenor, column in columns.items():
        for pair in pairwise(column):
            earlier, later = (placed.smile.pricer for placed in pair)
            std_dev = earlier.normal_vols(np.array([earlier.forward]))[0] * earlier.expiry**0.5
            moves = np.nan_to_num(std_dev) * np.linspace(-2, 2, 9)
            first, second = (p.time_values(p.forward + moves) for p in (earlier, later))
            if (size := float(np.nan_to_num(first - second).max())) > 1e-12:
                name = " over ".join(placed.node.name for placed in pair)
                found.append(CalendarSpread(tenor, earlier.expiry, later.expiry, size, name))
    return found
