"""From what a caller gives, the library's objects included, to bodies and queries."""

import json
import math
from collections.abc import Mapping
from typing import Any

import pydantic_core
from pydantic import BaseModel

Files = bytes | Mapping[str, bytes]  # one, or several by name

_QUOTES = ("normal_vols", "black_vols", "prices")


def to_json(request: object) -> bytes:
    # Other than as a missing quote, NaN is sent as it is, to be refused by name.
    return pydantic_core.to_json(_plain(request), inf_nan_mode="constants", fallback=_listed)


def _listed(array: Any) -> Any:
    if not hasattr(array, "tolist"):
        raise TypeError(f"A request cannot hold a {type(array).__name__}.")
    return array.tolist()


def _plain(value: Any, name: str = "") -> Any:
    """The library's models, curves, quotes and cubes each have `to_json`."""
    if isinstance(value, BaseModel) and name in ("model", "initial"):
        return getattr(value, "model", value)  # a fit's answer
    if isinstance(value, float | str | BaseModel) or value is None or name == "trades":
        return {"type": value} if name == "model" and isinstance(value, str) else value
    if isinstance(value, Mapping):
        return {key: _plain(item, key) for key, item in value.items()}
    if isinstance(value, type) and hasattr(value, "type"):  # a model's class, to be fitted
        return {"type": value.type}
    if name in _QUOTES and (hasattr(value, "tolist") or isinstance(value, list | tuple)):
        quotes = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(quotes, list | tuple):
            return [None if isinstance(q, float) and math.isnan(q) else q for q in quotes]
    if isinstance(value, list | tuple):
        return value if name in ("strikes", "offsets") else [_plain(item) for item in value]
    if name in ("model", "initial"):
        value = getattr(value, "model", value)  # a fit
    if hasattr(value, "to_json") and not hasattr(value, "tolist"):
        return json.loads(found) if isinstance(found := value.to_json(), str) else found
    return value


def flat(query: Mapping[str, Any]) -> dict[str, Any]:
    """Curves and scenarios go in a query as JSON."""
    plain = {name: _plain(value, name) for name, value in query.items() if value is not None}
    return {
        name: to_json(value).decode()
        if isinstance(value, BaseModel | Mapping | list) and name != "sheet"
        else value
        for name, value in plain.items()
    }


def file_body(files: Files, headers: Mapping[str, str]) -> dict[str, Any]:
    """The arguments of httpx. The service knows a workbook by its bytes."""
    if isinstance(files, Mapping):
        return {"files": [("files", named) for named in files.items()], "headers": headers}
    return {"content": files, "headers": {"content-type": "text/csv", **headers}}
