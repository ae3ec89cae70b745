"""Putting together a book that was valued in parts."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

Json = dict[str, Any]


def joined(parts: Sequence[Json]) -> Json:
    """From the parts' `Portfolio`s, as parsed JSON and in the order of the trades."""
    whole = _joined(
        parts, ("pvs", "forwards", "annuities", "normal_vols", "warnings"), ("total_pv",)
    )
    whole["warnings"] = list({tuple(w.values()): w for w in whole["warnings"]}.values())
    for name, lists, sums in (
        ("vega_by_quote", (), ("vega",)),
        ("delta_by_pillar", (), ("delta", "bartlett_delta")),
        ("scenarios", ("pnls",), ("total_pnl",)),
    ):
        if name in whole:
            rows = zip(*(part[name] for part in parts), strict=True)
            whole[name] = [_joined(row, lists, sums) for row in rows]
    return whole


def _joined(parts: Sequence[Json], lists: Iterable[str], sums: Iterable[str]) -> Json:
    whole = parts[0] | {name: [item for part in parts for item in part[name]] for name in lists}
    for name in sums:
        terms = [part[name] for part in parts]
        whole[name] = None if None in terms else math.fsum(terms)
    return whole
