"""The periods of many swaps, and their sums on a pair of curves."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing.kernels.jit import Floats, Integers
from pricing.market.curves.dates import Dates, Span, date_of


class Curve(NamedTuple):
    """Log discount factors, linear in the day between pillars and beyond the last.

    Both arrays begin with the valuation date.
    """

    days: Floats
    logs: Floats

    def discounts(self, days: Floats) -> Floats:
        place, share = self._places(days)
        return np.asarray(np.exp((1 - share) * self.logs[place] + share * self.logs[place + 1]))

    def by_log(self, days: Floats, amounts: Floats) -> Floats:
        """From derivatives to the logs at these days, to those to the pillars' logs."""
        place, share = self._places(days)
        lower = np.bincount(place, amounts * (1 - share), self.days.size)
        return (lower + np.bincount(place + 1, amounts * share, self.days.size)).astype(float)[1:]

    def _places(self, days: Floats) -> tuple[Integers, Floats]:
        place = np.clip(self.days.searchsorted(days) - 1, 0, self.days.size - 2)
        return place, (days - self.days[place]) / np.diff(self.days)[place]


class Leg:
    """Periods in flat arrays. Swaps of whole years from one start share those of the longest."""

    def __init__(self, dates: Dates, swaps: Sequence[tuple[int, Span]], months: int) -> None:
        keys = [(start, None if _is_prefix(start, span) else span) for start, span in swaps]
        longest: dict[tuple[int, Span | None], Span] = {}
        for key, (_, span) in zip(keys, swaps, strict=True):
            longest[key] = max(longest.get(key, span), span)
        rows: list[tuple[float, ...]] = []
        places = {}
        for key, span in longest.items():
            begun, elapsed = len(rows), 0.0
            for first, last in pairwise(dates.schedule(key[0], span, months)):
                paid, accrual, lag = dates.period(first, last)
                elapsed += accrual
                rows.append((first, last, paid, accrual, elapsed + lag))
            places[key] = begun, len(rows) - begun
        columns = np.array(rows, float).reshape(-1, 5).T.copy()
        self.starts, self.ends, self.payments, self.accruals, self.times = columns
        ranges = [
            (places[key][0], places[key][1] if key[1] else span.months // months)
            for key, (_, span) in zip(keys, swaps, strict=True)
        ]
        self.firsts, self.counts = np.array(ranges, np.int64).reshape(-1, 2).T
        self.owners = np.repeat(np.arange(len(swaps)), self.counts)  # by swap and period, flat
        before = np.cumsum(self.counts) - self.counts
        self.periods = np.arange(self.owners.size) + (self.firsts - before)[self.owners]

    def by_swap(self, values: Floats) -> Floats:
        """The sums of values that are by swap and period."""
        return np.bincount(self.owners, values, self.counts.size).astype(float)

    def by_period(self, amounts: Floats) -> Floats:
        """The sum of the amounts of the swaps that have each period."""
        return np.bincount(self.periods, amounts[self.owners], self.starts.size).astype(float)


def _is_prefix(start: int, span: Span) -> bool:
    """A schedule runs back from its end, which in most years has no 29 February."""
    first = date_of(start)
    return span.months > 0 and span.months % 12 == 0 and (first.month, first.day) != (2, 29)


class Legs:
    """Of distinct swaps, each a start and a length."""

    def __init__(self, dates: Dates, swaps: Sequence[tuple[int, Span]]) -> None:
        terms = dates.terms
        self.fixed = fixed = Leg(dates, swaps, terms.fixed_months)
        is_alike = terms.floating_months == terms.fixed_months
        self.floating = fixed if is_alike else Leg(dates, swaps, terms.floating_months)
        self.starts, self.last_payments = (
            fixed.starts[fixed.firsts],
            fixed.payments[fixed.firsts + fixed.counts - 1],
        )
        self._frequency = 12 / terms.fixed_months

    def forwards_and_annuities(self, discount: Curve, projection: Curve) -> tuple[Floats, Floats]:
        fixed, floating = self.fixed, self.floating
        annuities = fixed.by_swap(
            (fixed.accruals * discount.discounts(fixed.payments))[fixed.periods]
        )
        coupons = (self._growth(projection) - 1) * discount.discounts(floating.payments)
        return floating.by_swap(coupons[floating.periods]) / annuities, annuities

    def cash_annuities(self, discount: Curve, forwards: Floats) -> tuple[Floats, Floats]:
        """Today's value of the annuity at the swap's own yield, and its derivative to that."""
        fixed, growth = self.fixed, 1 + forwards / self._frequency
        times = fixed.times[fixed.periods]
        terms = fixed.accruals[fixed.periods] * growth[fixed.owners] ** (-self._frequency * times)
        to_start = discount.discounts(self.starts)
        return to_start * fixed.by_swap(terms), -to_start * fixed.by_swap(times * terms) / growth

    def by_logs(
        self, discount: Curve, projection: Curve, by_forward: Floats, by_annuity: Floats
    ) -> tuple[Floats, Floats]:
        """From derivatives to each swap's numbers, to those to each curve's logs."""
        fixed, floating = self.fixed, self.floating
        forwards, annuities = self.forwards_and_annuities(discount, projection)
        by_coupon = floating.by_period(by_forward / annuities) * discount.discounts(
            floating.payments
        )
        by_accrual = fixed.by_period(by_annuity - by_forward * forwards / annuities)
        growth, fixed_values = (
            self._growth(projection),
            fixed.accruals * discount.discounts(fixed.payments),
        )
        return (
            discount.by_log(fixed.payments, by_accrual * fixed_values)
            + discount.by_log(floating.payments, by_coupon * (growth - 1)),
            projection.by_log(floating.starts, by_coupon * growth)
            - projection.by_log(floating.ends, by_coupon * growth),
        )

    def _growth(self, projection: Curve) -> Floats:
        return projection.discounts(self.floating.starts) / projection.discounts(self.floating.ends)
