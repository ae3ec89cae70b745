"""The periods of many swaps, and their sums on a pair of curves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pricing.kernels.jit import Floats, Integers
from pricing.market.curves.dates import Dates, Span, date_of

_KEY_SHAPE = (2**17, 2**11, 2**16)  # days since 1900; months; days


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


def swap_keys(starts: ArrayLike, months: ArrayLike, days: ArrayLike) -> Integers:
    """One number for each swap, from its first day and its `Span`."""
    parts = np.array([starts, months, days], np.int64)
    return np.asarray(np.ravel_multi_index(tuple(parts), _KEY_SHAPE), np.int64)


class Leg:
    """Periods in flat arrays. Swaps of whole years from one start share those of the longest."""

    def __init__(self, dates: Dates, swaps: Integers, period_months: int) -> None:
        starts, months, days = np.unravel_index(swaps, _KEY_SHAPE)
        # A schedule runs back from its end, which in most years has no 29 February.
        leap_days = [day for day in np.unique(starts).tolist() if _is_leap_day(day)]
        is_prefix = (months > 0) & (months % 12 == 0) & ~np.isin(starts, leap_days)
        keys = np.where(is_prefix, swap_keys(starts, 0 * months, days), swaps)
        shared, owners = np.unique(keys, return_inverse=True)
        longest = np.zeros(shared.size, np.int64)
        np.maximum.at(longest, owners, swaps)
        ends, counts = [], []
        for start, *span in np.transpose(np.unravel_index(longest, _KEY_SHAPE)).tolist():
            schedule = dates.schedule(start, Span(*span), period_months)
            ends += schedule
            counts.append(len(schedule) - 1)
        self._lay_out(dates, np.array(ends, np.int64), np.array(counts, np.int64))
        firsts = np.cumsum(counts, dtype=np.int64) - counts
        self.firsts = firsts[owners].astype(np.int64)
        self.counts = np.where(
            is_prefix, months // period_months, np.array(counts, np.int64)[owners]
        )
        self.owners = np.repeat(np.arange(len(swaps)), self.counts)  # by swap and period, flat
        before = np.cumsum(self.counts) - self.counts
        self.periods = np.arange(self.owners.size) + (self.firsts - before)[self.owners]

    def _lay_out(self, dates: Dates, days: Integers, counts: Integers) -> None:
        """`days` are the schedules in turn, each with its start and then `counts` ends."""
        schedules = np.repeat(np.arange(counts.size), counts)
        begun = np.arange(schedules.size) + schedules
        pairs, places = np.unique(
            days[begun] * _KEY_SHAPE[0] + days[begun + 1], return_inverse=True
        )
        periods = [dates.period(*divmod(pair, _KEY_SHAPE[0])) for pair in pairs.tolist()]
        self.starts, self.ends = days[begun].astype(float), days[begun + 1].astype(float)
        self.payments, self.accruals, lags = np.array(periods).reshape(-1, 3)[places].T.copy()
        # Summed within each schedule, so that no swap's last bits hang on the others.
        accrued = [part.cumsum() for part in np.split(self.accruals, np.cumsum(counts))]
        self.times = np.concatenate(accrued) + lags

    def by_swap(self, values: Floats) -> Floats:
        """The sums of values that are by swap and period."""
        return np.bincount(self.owners, values, self.counts.size).astype(float)

    def by_period(self, amounts: Floats) -> Floats:
        """The sum of the amounts of the swaps that have each period."""
        return np.bincount(self.periods, amounts[self.owners], self.starts.size).astype(float)


def _is_leap_day(day: int) -> bool:
    return date_of(day).timetuple()[1:3] == (2, 29)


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
