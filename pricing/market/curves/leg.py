"""The periods of one leg of many swaps, which share schedules where they can."""

from collections import defaultdict
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from pricing.core.lazy import Lazy
from pricing.kernels.jit import Floats, Integers
from pricing.market.curves.dates import Dates, Span, date_of

KEY_SHAPE = (2**17, 2**11, 2**16)  # days since 1900; months; days
Number = TypeVar("Number", bound=np.generic)


class Leg:
    """Periods in flat arrays. Each swap has `counts` of them in a row, from its `firsts`."""

    def __init__(self, dates: Dates, swaps: Integers, period_months: int) -> None:
        self._dates = dates
        days, self.firsts, self.counts = _schedules(dates, swaps, period_months)
        # Where one schedule meets the next is a period too, which no swap has.
        self.starts, self.ends = days[:-1].astype(float), days[1:].astype(float)
        self.payments = self.ends
        if dates.terms.payment_lag:
            ends = days[1:].tolist()
            paid = {end: dates.payment(end) for end in set(ends)}
            self.payments = np.array([paid[end] for end in ends], float)
        self._offsets = self.counts.cumsum() - self.counts
        # By swap and period, flat.
        self.periods = np.arange(self.counts.sum()) + self.each(self.firsts - self._offsets)

    @Lazy
    def accruals(self) -> Floats:
        """By the fixed leg's day count."""
        return self._dates.accruals(self.starts, self.ends)

    @Lazy
    def times(self) -> Floats:
        """From the swap's start to the payment, by swap and period, and by the fixed day count."""
        times = self._dates.accruals(self.ends, self.payments)[self.periods]
        # Summed within each swap, so that its last bits do not hang on the others.
        for count in np.unique(self.counts):
            places = self._offsets[self.counts == count, None] + np.arange(count)
            times[places] += self.accruals[self.periods[places]].cumsum(axis=1)
        return np.asarray(times)

    def each(self, by_swap: NDArray[Number]) -> NDArray[Number]:
        """Each swap's value, once for each of its periods."""
        return by_swap.repeat(self.counts)

    def by_swap(self, values: Floats) -> Floats:
        """The sums of values that are by swap and period."""
        return np.asarray(np.add.reduceat(values, self._offsets))

    def by_period(self, amounts: Floats) -> Floats:
        """The sum of the amounts of the swaps that have each period."""
        return np.bincount(self.periods, self.each(amounts), self.starts.size).astype(float)


def _schedules(
    dates: Dates, swaps: Integers, period_months: int
) -> tuple[Integers, Integers, Integers]:
    """The days of some schedules in turn, and each swap's first place and count of periods.

    Swaps of whole years that start on one day of the year are all slices of one long schedule.
    """
    starts, months, odd_days = np.unravel_index(swaps, KEY_SHAPE)
    if swaps.size == 1:  # Quicker, where there is nothing to share.
        days = dates.schedule(int(starts[0]), Span(int(months[0]), int(odd_days[0])), period_months)
        return np.array(days), np.array([0]), np.array([len(days) - 1])
    distinct, places = np.unique(starts, return_inverse=True)
    cycles, years = _anniversaries(dates, distinct.tolist())[places].T
    is_slice = (months > 0) & (months % 12 == 0) & (cycles > 0)
    days = []
    firsts, counts = np.zeros_like(swaps), months // period_months
    for swap in np.flatnonzero(~is_slice).tolist():
        span = Span(int(months[swap]), int(odd_days[swap]))
        schedule = dates.schedule(int(starts[swap]), span, period_months)
        firsts[swap], counts[swap] = len(days), len(schedule) - 1
        days += schedule
    members = defaultdict(list)
    for swap, cycle in zip(
        np.flatnonzero(is_slice).tolist(), cycles[is_slice].tolist(), strict=True
    ):
        members[cycle].append(swap)
    for group in map(np.array, members.values()):
        delays = 12 * (years[group] - years[group].min())
        firsts[group] = len(days) + delays // period_months
        span = Span(int((delays + months[group]).max()))
        days += dates.schedule(int(starts[group].min()), span, period_months)
    return np.array(days, np.int64), firsts, counts


def _anniversaries(dates: Dates, starts: list[int]) -> Integers:
    """For each start, a number for its day of the year, or 0 if it shares none, and its year."""
    rows = []
    for start in starts:
        day = date_of(start)
        if dates.keeps_to_month_ends(start):
            # Rolled forward, a month's end may fall in the next month, and leave a stub.
            cycle = 0 if dates.terms.roll == "following" else 100 * day.month
        else:  # A schedule runs back from its end, which in most years has no 29 February.
            cycle = 0 if (day.month, day.day) == (2, 29) else 100 * day.month + day.day
        rows.append((cycle, day.year))
    return np.array(rows, np.int64).reshape(-1, 2)
