"""The forwards and annuities of many swaps."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from pricing.core.errors import PricingError
from pricing.core.lazy import Lazy
from pricing.kernels.jit import Floats, Integers
from pricing.market.curves.legs import Curve, Legs


class Market(Protocol):
    @property
    def pair(self) -> tuple[Curve, Curve]: ...

    @property
    def last_day(self) -> float: ...

    def by_pillar(self, by_discount: Floats, by_projection: Floats) -> Floats: ...


class Schedules(NamedTuple):
    """By item, its option time, its tenor in years, and its swap among `legs`, or -1."""

    expiries: Floats
    tenors: Floats
    places: Integers
    legs: Legs
    faults: dict[int, PricingError]


class Swaps:
    """Arrays follow the items asked for, with NaN for those in `faults`.

    Forwards are decimals, and times and annuities are years.
    """

    def __init__(self, schedules: Schedules, curves: Market) -> None:
        self._schedules, self._curves, self._legs = schedules, curves, schedules.legs
        self.expiries, self.tenors, self.faults = (
            schedules.expiries,
            schedules.tenors,
            schedules.faults,
        )
        self._values = self._legs.forwards_and_annuities(*curves.pair)
        self._forwards, annuities = self._values
        self.forwards, self.annuities = self._by_item(self._forwards), self._by_item(annuities)

    @property
    def cash_annuities(self) -> Floats:
        """For cash settlement at the par yield, discounted from the swap's start."""
        return self._by_item(self._cash[0])

    @property
    def extrapolated(self) -> NDArray[np.bool_]:
        """Whether a payment lies beyond the curves."""
        return np.asarray(self._by_item(self._legs.last_payments) > self._curves.last_day)

    def on(self, curves: Market) -> "Swaps":
        """The same swaps, on curves from `Curves.moved`."""
        return Swaps(self._schedules, curves)

    def pillar_deltas(
        self, by_forward: Floats, by_annuity: Floats, by_cash_annuity: Floats
    ) -> Floats:
        """From derivatives to each item's numbers, to those to each pillar's rate."""
        places, (discount, projection) = self._schedules.places, self._curves.pair
        forward, annuity, cash = (
            np.bincount(places + 1, row, self._forwards.size + 1).astype(float)[1:]
            for row in (by_forward, by_annuity, by_cash_annuity)
        )
        values, slopes = self._cash
        by_discount, by_projection = self._legs.by_logs(
            discount, projection, self._values, forward + cash * slopes, annuity
        )
        by_discount = by_discount + discount.by_log(self._legs.starts, cash * values)
        return self._curves.by_pillar(by_discount, by_projection)

    @Lazy
    def _cash(self) -> tuple[Floats, Floats]:
        return self._legs.cash_annuities(self._curves.pair[0], self._forwards)

    def _by_item(self, values: Floats) -> Floats:
        return np.append(values, np.nan)[self._schedules.places]
