"""The sums of many swaps' legs on a pair of curves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pricing.kernels.jit import Floats, Integers
from pricing.market.curves.dates import Dates
from pricing.market.curves.leg import KEY_SHAPE, Leg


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

    def by_log_in_rows(self, days: Floats, amounts: Floats, rows: Integers) -> Floats:
        """As `by_log`, with a row of derivatives for each number in `rows`."""
        place, share = self._places(days)
        found = np.zeros((rows.max() + 1, self.days.size))
        np.add.at(found, (rows, place), amounts * (1 - share))
        np.add.at(found, (rows, place + 1), amounts * share)
        return found[:, 1:]

    def _places(self, days: Floats) -> tuple[Integers, Floats]:
        place = self.days[1:-1].searchsorted(days)
        before = self.days[place]
        return place, (days - before) / (self.days[place + 1] - before)


def swap_keys(starts: ArrayLike, months: ArrayLike, days: ArrayLike) -> Integers:
    """One number for each swap, from its first day and its `Span`."""
    parts = np.array([starts, months, days], np.int64)
    return np.asarray(np.ravel_multi_index(tuple(parts), KEY_SHAPE), np.int64)


class Legs:
    """Of distinct swaps, given by `swap_keys`."""

    def __init__(self, dates: Dates, swaps: Integers) -> None:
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
        times = fixed.times
        terms = fixed.accruals[fixed.periods] * fixed.each(growth) ** (-self._frequency * times)
        to_start = discount.discounts(self.starts)
        return to_start * fixed.by_swap(terms), -to_start * fixed.by_swap(times * terms) / growth

    def by_logs(
        self, discount: Curve, projection: Curve, values: tuple[Floats, Floats],
        by_forward: Floats, by_annuity: Floats,
    ) -> tuple[Floats, Floats]:  # fmt: skip
        """From derivatives to the forwards and annuities in `values`, to those to the logs."""
        fixed, floating, (forwards, annuities) = self.fixed, self.floating, values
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

    def jacobians(
        self, discount: Curve, projection: Curve, values: tuple[Floats, Floats]
    ) -> tuple[Floats, Floats]:
        """Each forward's derivatives to each curve's logs, at these forwards and annuities."""
        fixed, floating, (forwards, annuities) = self.fixed, self.floating, values
        swaps = np.arange(forwards.size)
        paid, rows = fixed.payments[fixed.periods], fixed.each(swaps)
        amounts = fixed.accruals[fixed.periods] * discount.discounts(paid)
        by_fixed = discount.by_log_in_rows(paid, amounts * (forwards / annuities)[rows], rows)
        periods, rows = floating.periods, floating.each(swaps)
        paid, growth = floating.payments[periods], self._growth(projection)[periods]
        amounts = discount.discounts(paid) / annuities[rows]
        return (
            discount.by_log_in_rows(paid, amounts * (growth - 1), rows) - by_fixed,
            projection.by_log_in_rows(floating.starts[periods], amounts * growth, rows)
            - projection.by_log_in_rows(floating.ends[periods], amounts * growth, rows),
        )

    def _growth(self, projection: Curve) -> Floats:
        return projection.discounts(self.floating.starts) / projection.discounts(self.floating.ends)
