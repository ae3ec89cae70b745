"""A valued book as tables, from a `Portfolio` or from the same fields as JSON."""

from collections.abc import Mapping, Sequence
from typing import Any

from pricing.core.tables import Table, table_of


def book_tables(result: Mapping[str, Any], ids: Sequence[Any]) -> list[Table]:
    columns = {"id": ids, "forward": result["forwards"], "annuity": result["annuities"]}
    columns |= {"normal_vol": result["normal_vols"], "pv": result["pvs"]}
    for number, scenario in enumerate(result.get("scenarios") or (), 1):
        name = scenario["name"]
        columns[name if name and name not in columns else f"scenario {number}"] = scenario["pnls"]
    lists = ("vega_by_quote", "delta_by_pillar", "warnings")
    return [
        Table("trades", {name: list(values) for name, values in columns.items()}),
        *(table_of(name, result[name]) for name in lists if result.get(name) is not None),
    ]
