"""Arrays of any shape, for functions that take one market and a flat list of strikes."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import wraps
from inspect import signature
from typing import Any, TypeVar, cast

import numpy as np

from pricing.core.errors import InvalidInputError, NotFlatError

Function = TypeVar("Function", bound=Callable[..., Any])

_BY_STRIKE = ("strikes", "prices", "normal_vols", "black_vols", "option_type")
_BY_MARKET = (
    "forward", "expiry", "annuity", "black_shift", "alpha", "beta", "rho", "nu", "shift",
)  # fmt: skip


def any_shape(function: Function) -> Function:
    """It is tried as it is first, so that a flat list pays nothing for the others."""

    @wraps(function)
    def broadcasting(*arguments: Any, **keywords: Any) -> Any:
        try:
            return function(*arguments, **keywords)
        except NotFlatError:
            given = signature(function).bind(*arguments, **keywords).arguments
        return broadcast(function, given)

    return cast(Function, broadcasting)


def broadcast(function: Callable[..., Any], given: Mapping[str, Any]) -> Any:
    """One call for each distinct market, with the results' arrays in the shape of the inputs."""
    arrays = _arrays(given)
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise InvalidInputError(f"The shapes do not broadcast: {shapes}.") from None
    if 0 in shape:
        raise InvalidInputError(f"The inputs broadcast to {shape}, which holds nothing.")
    flat = {name: np.broadcast_to(array, shape).ravel() for name, array in arrays.items()}
    names = [name for name in flat if name in _BY_MARKET]
    places = defaultdict(list)
    for place, *market in zip(
        range(np.prod(shape, dtype=int)), *(flat[n].tolist() for n in names), strict=True
    ):
        places[tuple(market)].append(place)
    results = []
    for key, own in places.items():
        lists = {name: array[own] for name, array in flat.items() if name in _BY_STRIKE}
        results.append(function(**{**given, **dict(zip(names, key, strict=True)), **lists}))
    return _joined(results, np.argsort(np.concatenate([*places.values()])).reshape(shape))


def _arrays(given: Mapping[str, Any]) -> dict[str, Any]:
    arrays = {}
    for name, value in given.items():
        if name in (*_BY_STRIKE, *_BY_MARKET) and value is not None:
            try:
                is_text = name in ("expiry", "option_type")
                array = np.asarray(value, object if is_text else float)
                if is_text:
                    set(array.ravel().tolist())  # It raises for a ragged list.
            except (TypeError, ValueError):
                raise InvalidInputError(f"{name} must be an array of numbers.", name) from None
            if array.ndim or name == "strikes":
                arrays[name] = array
    return arrays


def _joined(parts: list[Any], order: Any) -> Any:
    first = next((part for part in parts if part is not None), None)
    if isinstance(first, np.ndarray):
        if any(part is None for part in parts):
            return None
        return np.concatenate(parts)[order]
    if isinstance(first, dict):
        shared = [name for name in first if all(name in part for part in parts)]
        return {name: _joined([part[name] for part in parts], order) for name in shared}
    if isinstance(first, list):  # of warnings or point masses
        return list(dict.fromkeys(item for part in parts for item in part))
    if dataclasses.is_dataclass(first):
        names = [field.name for field in dataclasses.fields(first)]
        return type(first)(**{n: _joined([getattr(p, n) for p in parts], order) for n in names})  # type: ignore[misc]
    return first
