"""A cube's result as CSV, a row for each smile."""

import csv
import io
import json
from typing import Any

from pricing.models.base import NESTED_FIELDS


def harmless(value: object) -> object:
    """A spreadsheet would run text that starts like a formula. An apostrophe keeps it text."""
    if isinstance(value, str) and (value.lstrip()[:1] in set("=+-@") or value[:1] in set("\t\r\n")):
        return f"'{value}"
    return value


def _nested(model: dict[str, Any]) -> dict[str, str]:
    """Without a correction or tails that it has, a row would pass for a whole model."""
    return {name: json.dumps(model[name]) for name in NESTED_FIELDS if model.get(name)}


def result_csv(result: dict[str, Any]) -> str:
    rows = [
        {name: smile.get(name) for name in ("expiry", "tenor", "forward")}
        | {name: x for name, x in smile.get("model", {}).items() if name not in NESTED_FIELDS}
        | {
            "rms_bp": smile.get("rms_bp"),
            "converged": smile.get("converged"),
            "warnings": " ".join(warning["code"] for warning in smile.get("warnings", [])),
            "error": " ".join(fault["msg"] for fault in smile.get("error", {}).get("detail", [])),
            "arbitrage_floor_bp": smile.get("arbitrage_floor_bp"),
        }
        | _nested(smile.get("model", {}))
        for smile in result["smiles"]
    ]
    # Nodes may differ in their model, and a failed one has none.
    columns = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
    text = io.StringIO()
    # All text is quoted, so that a semicolon in it starts no new cell where that is the separator.
    writer = csv.DictWriter(text, list(columns), quoting=csv.QUOTE_NONNUMERIC)
    csv.writer(text).writerow(writer.fieldnames)
    writer.writerows({name: harmless(value) for name, value in row.items()} for row in rows)
    return text.getvalue()
