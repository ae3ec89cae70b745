"""What each product's trades hold, and the checks of their fields."""

from collections.abc import Callable, Mapping
from datetime import date
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

from pricing.core import checks
from pricing.core.errors import InvalidInputError
from pricing.core.payoffs import named_sign
from pricing.market.curves.conventions import DAY_COUNTS


class Product(NamedTuple):
    family: str
    needed: tuple[str, ...]
    known: frozenset[str]


def _product(family: str, needed: str, optional: str) -> Product:
    names = ("notional", *needed.split())
    return Product(family, names, frozenset(["id", "product", "cube", *names, *optional.split()]))


_CAP = "start expiry tenor looks_back"
_CMS = "start expiry term frequency day_count mean_reversion"
PRODUCTS = {
    "swaption": _product(
        "swaption", "expiry tenor strike", "option_type settlement forward annuity"
    ),
    "mid_curve": _product("mid_curve", "expiry delay tenor strike correlation", "option_type"),
    "cap": _product("caplet", "term strike", _CAP),
    "floor": _product("caplet", "term strike", _CAP),
    "caplet": _product("caplet", "strike", f"{_CAP} option_type"),
    "floorlet": _product("caplet", "strike", _CAP),
    "digital": _product("caplet", "strike payout", f"{_CAP} term option_type"),
    "cms_coupon": _product("cms", "tenor", _CMS),
    "cms_cap": _product("cms", "tenor strike", _CMS),
    "cms_floor": _product("cms", "tenor strike", _CMS),
    "cms_spread": _product(
        "cms", "tenor second_tenor strike correlation", f"{_CMS} option_type weight second_weight"
    ),
}  # fmt: skip
SETTLEMENTS = ("physical", "collateralized_cash", "cash")
NOTIONAL = checks.Range(-1e18, 1e18)
_WEIGHT = checks.Range(1e-3, 1e3)


def product_of(trade: Mapping[str, Any]) -> Product:
    name = trade.get("product")
    if not (isinstance(name, str) and name in PRODUCTS):
        message = f"product is {shown(name)}, but must be one of {', '.join(PRODUCTS)}."
        raise InvalidInputError(message, "product")
    if not (product := PRODUCTS[name]).known.issuperset(trade):
        for field, value in trade.items():
            # A table has every product's columns, and leaves the others' empty.
            if field not in product.known and (value is not None or field not in _READERS):
                unknown, known = str(field)[:60], ", ".join(sorted(product.known))
                raise InvalidInputError(f"A {name} has no {unknown!r}. It has {known}.", unknown)
    return product


def checked_fields(trade: Mapping[str, Any]) -> dict[str, Any]:
    """Those that it gives or needs, and `sign`: 1 for a call, -1 for a put and 0 for both."""
    name = trade["product"]
    names = [*PRODUCTS[name].needed, *(n for n in trade if n in _READERS and trade[n] is not None)]
    fields = {field: _READERS[field](trade, field) for field in dict.fromkeys(names)}
    kind = fields.pop("option_type", "put" if "floor" in name else "call")
    if kind == "otm" or (kind == "straddle" and name == "digital"):
        raise InvalidInputError(f"A {name} cannot be {kind}. Give call or put.", "option_type")
    return fields | {"product": name, "sign": named_sign(kind)}


def number(trade: Mapping[str, Any], name: str, allowed: checks.Range) -> float:
    value = trade.get(name)
    if value.__class__ is float and allowed.low < value < allowed.high:
        return value
    if value.__class__ is not int and (isinstance(value, bool) or not isinstance(value, Real)):
        raise InvalidInputError(f"{name} is {shown(value)}, but must be a number.", name)
    return allowed.check(value, name)  # type: ignore[arg-type]


def period(trade: Mapping[str, Any], name: str) -> Any:
    value = trade.get(name)
    if isinstance(value, str):
        is_period = len(value) <= 100
    elif isinstance(value, Real):
        is_period = not isinstance(value, bool) and abs(value) < 1e6  # type: ignore[operator]
    else:
        is_period = isinstance(value, date)
    if not is_period:
        message = f"{name} is {shown(value)}, but must be years, or a label such as 6M or 10Y."
        raise InvalidInputError(message, name)
    return value


def choice(trade: Mapping[str, Any], name: str, allowed: tuple[Any, ...]) -> Any:
    value = trade.get(name)
    if not (isinstance(value, type(allowed[0])) and value in allowed):
        message = f"{name} is {shown(value)}, but must be one of {', '.join(map(str, allowed))}."
        raise InvalidInputError(message, name)
    return value


def shown(value: object) -> str:
    return "missing" if value is None else ascii(value)[:60]


_READERS: dict[str, Callable[[Mapping[str, Any], str], Any]] = {
    **dict.fromkeys(
        ("start", "expiry", "term", "tenor", "second_tenor", "frequency", "delay"), period
    ),
    "notional": partial(number, allowed=NOTIONAL),
    "strike": partial(number, allowed=checks.RATE),
    "forward": partial(number, allowed=checks.RATE),
    "annuity": partial(number, allowed=checks.ANNUITY),
    "payout": partial(number, allowed=checks.Range(0.0, 1.0)),
    "correlation": partial(number, allowed=checks.Range(-1.0, 1.0)),
    "weight": partial(number, allowed=_WEIGHT),
    "second_weight": partial(number, allowed=_WEIGHT),
    "mean_reversion": partial(number, allowed=checks.Range(-1.0, 5.0)),
    "looks_back": partial(choice, allowed=(True, False)),
    "day_count": partial(choice, allowed=DAY_COUNTS),
    "settlement": partial(choice, allowed=SETTLEMENTS),
    "option_type": partial(choice, allowed=("call", "put", "payer", "receiver", "straddle", "otm")),
}
