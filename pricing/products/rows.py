"""Trades that are sums of coupons, laid out with a row for each coupon."""

from collections.abc import Callable, Hashable, Mapping
from functools import cache
from itertools import pairwise
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from pricing.core.errors import PricingError
from pricing.kernels.jit import Floats, Integers
from pricing.market.curves import Curves
from pricing.market.curves.coupons import Strip, strip_days
from pricing.market.curves.dates import day_of

Key = TypeVar("Key", bound=Hashable)


class Distinct(Generic[Key]):
    """Numbers the coupons as they come, so that each is worked out once however many hold it.

    `describe` gives a coupon's numbers from its first day, its last and the key, or else raises.
    """

    def __init__(self, describe: Callable[[int, int, Key], tuple[float, ...]]) -> None:
        self._describe, self._places = describe, cache(self._place)
        self._numbers: list[tuple[float, ...]] = []
        self.unpaid = cache(self._unpaid)

    def columns(self, count: int) -> Floats:
        return np.array(self._numbers, float).reshape(-1, count).T

    def _unpaid(
        self, curves: Curves, strip: Strip, key: Key, omits_first: bool = False
    ) -> Integers:
        """The strip's coupons that are paid after today."""
        days, today = strip_days(curves, strip), day_of(curves.valuation_date)
        places = [
            self._places(start, end, key)
            for start, end in pairwise(days[omits_first:])
            if end > today or curves.calendar.payment(end) > today
        ]
        return np.array(places, np.int64)

    def _place(self, start: int, end: int, key: Key) -> int:
        self._numbers.append(self._describe(start, end, key))
        return len(self._numbers) - 1


class Rows:
    """From each good trade's fields, by its index. `coupons` there are its rows' own numbers."""

    def __init__(self, count: int, trades: Mapping[int, Mapping[str, Any]]) -> None:
        self._count, self._trades = count, trades
        self._sizes = np.array([len(trade["coupons"]) for trade in trades.values()], np.int64)
        self.owners = np.array(list(trades), np.int64).repeat(self._sizes)
        none = np.zeros(0, np.int64)
        self.coupons = np.concatenate([none, *(trade["coupons"] for trade in trades.values())])

    def field(self, name: str, default: float = 0.0) -> Floats:
        """By row."""
        values = [trade.get(name, default) for trade in self._trades.values()]
        return np.array(values, float).repeat(self._sizes)

    def sums(self, values: Floats, faults: Mapping[int, PricingError]) -> Floats:
        """By trade."""
        found = np.bincount(self.owners, values, self._count).astype(float)
        found[list(faults)] = np.nan
        return found

    def means(self, values: Floats, weights: Floats, faults: Mapping[int, PricingError]) -> Floats:
        """By trade, and NaN for one that has been paid."""
        totals = self.sums(weights, faults)
        return self.sums(weights * values, faults) / np.where(totals > 0, totals, np.nan)

    def any(self, is_so: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """By trade."""
        return np.asarray(np.bincount(self.owners[is_so], minlength=self._count) > 0)

    def refuse(
        self, places: Integers, why: Mapping[int, PricingError], faults: dict[int, PricingError]
    ) -> None:
        """Add to `faults` each trade with a row whose place is in `why`."""
        for row in np.flatnonzero(np.isin(places, list(why))).tolist():
            faults.setdefault(int(self.owners[row]), why[int(places[row])])


def strip_of(fields: Mapping[str, Any], months: int) -> Strip:
    return Strip(months, fields.get("start"), fields.get("expiry"), fields.get("term"))
