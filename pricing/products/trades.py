"""A book's trades, checked one by one, and laid out in columns."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from numbers import Real
from typing import Any

import numpy as np

from pricing.core import checks
from pricing.core.errors import InvalidInputError, PricingError
from pricing.core.payoffs import named_sign
from pricing.kernels.jit import Floats
from pricing.market.periods import Period

FIELDS = (
    "id", "product", "notional", "expiry", "tenor", "strike", "option_type", "settlement",
    "forward", "annuity",
)  # fmt: skip
_KNOWN = frozenset(FIELDS)
_NOTIONAL = checks.Range(-1e18, 1e18)
_IS_CASH = {"physical": 0.0, "collateralized_cash": 0.0, "cash": 1.0}
_BAD_ROW = (math.nan,) * 6


@dataclass(frozen=True, slots=True)
class Trades:
    """A trade with a fault has NaN for its numbers, as have a forward and an annuity not given."""

    ids: list[Any]
    expiries: list[Period | date]
    tenors: list[Period]
    notionals: Floats
    strikes: Floats
    signs: Floats  # NaN for otm
    is_cash: Floats
    forwards: Floats
    annuities: Floats
    faults: dict[int, PricingError]


def checked_trades(trades: Iterable[Mapping[str, Any]]) -> Trades:
    ids, expiries, tenors, faults = [], [], [], {}
    numbers: list[float] = []  # flat, as a tuple for each trade would keep the collector busy
    for index, trade in enumerate(trades):
        is_mapping = trade.__class__ is dict or isinstance(trade, Mapping)
        ids.append(trade.get("id") if is_mapping else None)
        try:
            if not is_mapping:
                raise InvalidInputError(f"A trade must be an object with {', '.join(FIELDS[:7])}.")
            row, expiry, tenor = _numbers(trade), _period(trade, "expiry"), _period(trade, "tenor")
        except PricingError as error:
            faults[index], row, expiry, tenor = error, _BAD_ROW, 1.0, 1.0
        numbers += row
        expiries.append(expiry)
        tenors.append(tenor)
    columns = np.array(numbers, float).reshape(-1, len(_BAD_ROW)).T.copy()
    return Trades(ids, expiries, tenors, *columns, faults)  # type: ignore[call-arg]


def _numbers(trade: Mapping[str, Any]) -> tuple[float, ...]:
    if not _KNOWN.issuperset(trade):
        unknown = str(next(name for name in trade if name not in _KNOWN))[:60]
        raise InvalidInputError(f"A trade has no {unknown!r}. It has {', '.join(FIELDS)}.", unknown)
    if (product := trade.get("product")) != "swaption":
        message = f"product is {_shown(product)}, but must be 'swaption'."
        raise InvalidInputError(message, "product")
    settlement = trade.get("settlement") or "physical"
    if not (isinstance(settlement, str) and settlement in _IS_CASH):
        message = f"settlement is {_shown(settlement)}, but must be one of {', '.join(_IS_CASH)}."
        raise InvalidInputError(message, "settlement")
    return (
        _number(trade, "notional", _NOTIONAL),
        _number(trade, "strike", checks.RATE),
        named_sign(trade.get("option_type") or "call"),
        _IS_CASH[settlement],
        math.nan if trade.get("forward") is None else _number(trade, "forward", checks.RATE),
        math.nan if trade.get("annuity") is None else _number(trade, "annuity", checks.ANNUITY),
    )


def _number(trade: Mapping[str, Any], name: str, allowed: checks.Range) -> float:
    value = trade.get(name)
    if value.__class__ is float and allowed.low < value < allowed.high:
        return value
    if value.__class__ is not int and (isinstance(value, bool) or not isinstance(value, Real)):
        raise InvalidInputError(f"{name} is {_shown(value)}, but must be a number.", name)
    return allowed.check(value, name)  # type: ignore[arg-type]


def _period(trade: Mapping[str, Any], name: str) -> Any:
    value = trade.get(name)
    if isinstance(value, str):
        is_period = len(value) <= 100
    elif isinstance(value, Real):
        is_period = not isinstance(value, bool) and abs(value) < 1e6  # type: ignore[operator]
    else:
        is_period = isinstance(value, date)
    if not is_period:
        message = f"{name} is {_shown(value)}, but must be years, or a label such as 6M or 10Y."
        raise InvalidInputError(message, name)
    return value


def _shown(value: object) -> str:
    return "missing" if value is None else ascii(value)[:60]
