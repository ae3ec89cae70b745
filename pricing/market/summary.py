"""A fitted cube at a glance."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

import numpy as np

from pricing.core.errors import Notice
from pricing.market.grid import Grid
from pricing.market.nodes import FailedNode, Node, node_key
from pricing.market.periods import Period, years

_WORST_NODES = 5


@dataclass(frozen=True, slots=True)
class NamedNode:
    """A node by its expiry, in years, and its tenor."""

    expiry: float
    tenor: Period


@dataclass(frozen=True, slots=True)
class WorstNode(NamedNode):
    """A node and its RMS error in basis points."""

    rms_bp: float


@dataclass(frozen=True, slots=True)
class CalendarSpread:
    """The later of two options, equally far from their forwards, is the cheaper."""

    tenor: float  # years, as are the two expiries
    earlier: float
    later: float
    size: float  # the largest gap in time value


@dataclass(frozen=True, slots=True, kw_only=True)
class Summary:
    """Counts of nodes, their errors in basis points, and the nodes that allow arbitrage."""

    fitted: int
    failed: int
    not_converged: int
    mean_rms_bp: float | None
    max_rms_bp: float | None
    worst: list[WorstNode]
    butterfly_arbitrage: list[NamedNode]
    calendar_arbitrage: list[CalendarSpread]


def summarise(nodes: Sequence[Node | FailedNode], grid: Grid) -> Summary:
    fitted = [node for node in nodes if isinstance(node, Node)]
    misfits = [WorstNode(n.expiry, n.tenor, n.rms_bp) for n in fitted if n.rms_bp is not None]
    errors = [misfit.rms_bp for misfit in misfits]
    return Summary(
        fitted=len(fitted),
        failed=len(nodes) - len(fitted),
        not_converged=sum(node.converged is False for node in fitted),
        mean_rms_bp=fmean(errors) if errors else None,
        max_rms_bp=max(errors, default=None),
        worst=sorted(misfits, key=lambda misfit: -misfit.rms_bp)[:_WORST_NODES],
        butterfly_arbitrage=[NamedNode(n.expiry, n.tenor) for n in fitted if n.violations],
        calendar_arbitrage=_calendar_spreads(grid),
    )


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
    for placed in grid:
        columns[placed.tenor].append(placed.smile.pricer)
    found = []
    for tenor, pricers in columns.items():
        for earlier, later in pairwise(pricers):
            std_dev = earlier.normal_vols(np.array([earlier.forward]))[0] * earlier.expiry**0.5
            moves = np.nan_to_num(std_dev) * np.linspace(-2, 2, 9)
            first, second = (p.time_values(p.forward + moves) for p in (earlier, later))
            if (size := float(np.nan_to_num(first - second).max())) > 1e-12:
                found.append(CalendarSpread(tenor, earlier.expiry, later.expiry, size))
    return found
