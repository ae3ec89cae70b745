"""A fitted cube as tables: by node, by quote, and as a matrix of expiry by tenor."""

import json
import math
from collections.abc import Sequence
from typing import Any

from pricing.core.errors import Notice, PricingError
from pricing.core.numerics import Numerics
from pricing.core.periods import label, years
from pricing.core.quotes import BASIS_POINT
from pricing.core.tables import Table, table_of, warnings_table
from pricing.market.caplets import FittedCap
from pricing.market.nodes import FailedNode, Node
from pricing.models.base import NESTED_FIELDS

Nodes = Sequence[Node | FailedNode]


def node_rows(nodes: Nodes, numerics: Numerics | None) -> list[dict[str, Any]]:
    return [_node_row(node, numerics) for node in nodes]


def _place(node: Node | FailedNode) -> dict[str, Any]:
    if isinstance(node, FailedNode):
        return {
            n: None if x is None else label(x)
            for n, x in (("expiry", node.expiry), ("tenor", node.tenor))
        }
    return {"expiry": node.expiry_label or label(node.expiry), "tenor": label(node.tenor)}


def _node_row(node: Node | FailedNode, numerics: Numerics | None) -> dict[str, Any]:
    if isinstance(node, FailedNode):
        return _place(node) | {"error": " ".join(fault.message for fault in node.faults)}
    try:
        smile = node.model.smile(forward=node.forward, expiry=node.expiry, numerics=numerics)
        vol = float(smile.quote(node.forward).normal_vols[0])
    except PricingError:
        vol = math.nan
    model = node.model.to_json()
    model |= {name: json.dumps(model[name]) for name in NESTED_FIELDS if name in model}
    return _place(node) | {
        "expiry_years": node.expiry, "tenor_years": years(node.tenor), "forward": node.forward,
        "atm_vol": vol, **model, "rms_bp": node.rms_bp,
        "arbitrage_floor_bp": node.arbitrage_floor_bp, "converged": node.converged,
        "warnings": " ".join(warning.code for warning in node.warnings), "error": None,
    }  # fmt: skip


def matrix(rows: list[dict[str, Any]], column: str) -> Table:
    """One column of `node_rows`, with the expiries down and the tenors across."""
    placed = [row for row in rows if row.get("tenor_years")]
    tenors = dict(sorted({row["tenor_years"]: row["tenor"] for row in placed}.items()))
    expiries = dict(sorted({row["expiry_years"]: row["expiry"] for row in placed}.items()))
    values = {(row["expiry_years"], row["tenor_years"]): row.get(column) for row in placed}
    columns: dict[str, list[Any]] = {"expiry": [*expiries.values()]}
    for tenor, name in tenors.items():
        columns[name if name not in columns else f"{tenor}Y"] = [
            values.get((e, tenor)) for e in expiries
        ]
    return Table(f"{column}s", columns)


def cube_tables(
    nodes: Nodes, rows: list[dict[str, Any]], caps: list[FittedCap] | None,
    warnings: Sequence[Notice],
) -> list[Table]:  # fmt: skip
    fitted = [node for node in nodes if isinstance(node, Node)]
    if caps is None:
        quotes = [_place(n) | {"forward": n.forward} | q for n in fitted for q in _quotes(n)]
    else:
        quotes = [{"term": label(cap.term)} | quote for cap in caps for quote in _quotes(cap)]
    remarks = [(node.name, warning) for node in fitted for warning in node.warnings]
    return [
        table_of("nodes", rows),
        matrix(rows, "atm_vol"),
        table_of("quotes", quotes),
        warnings_table([*((None, warning) for warning in warnings), *remarks]),
    ]


def _quotes(fit: Node | FittedCap) -> list[dict[str, Any]]:
    """A cube in format 1 holds only the errors."""
    if fit.strikes is None or fit.errors_bp is None:
        return []
    unknown = [math.nan] * len(fit.strikes)
    vols, repaired = (
        unknown if own is None else own.tolist()
        for own in (fit.normal_vols, getattr(fit, "repaired_normal_vols", None))
    )
    return [
        {"strike": strike, "normal_vol": vol, "model_vol": vol + error * BASIS_POINT}
        | {"error_bp": error, "repaired_vol": sound}
        for strike, vol, error, sound in zip(
            fit.strikes.tolist(), vols, fit.errors_bp.tolist(), repaired, strict=False
        )
    ]
