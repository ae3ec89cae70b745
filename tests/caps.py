"""Synthetic curves and caps, and the same market in QuantLib."""

from datetime import date
from typing import NamedTuple

import numpy as np
import QuantLib as ql

from pricing import Cube, Curves, Node

TODAY = date(2025, 1, 15)
_DATES = ["2026-01-15", "2027-01-15", "2030-01-15", "2035-01-15", "2045-01-15", "2065-01-15"]
_DISCOUNT = {"dates": _DATES, "zero_rates": [0.03, 0.029, 0.03, 0.031, 0.032, 0.03]}
_PROJECTION = {"dates": _DATES, "zero_rates": [0.032, 0.031, 0.032, 0.033, 0.034, 0.032]}
SOFR = Curves(valuation_date=TODAY, convention="USD-SOFR", discount=_DISCOUNT)
EURIBOR = Curves(
    valuation_date=TODAY, convention="EUR-EURIBOR-6M", discount=_DISCOUNT, projection=_PROJECTION
)


def quoted_caps(terms):
    strikes = np.array([0.015, 0.0225, 0.03, 0.035, 0.04, 0.05])
    moves = strikes - 0.03
    return [
        {"term": term, "strikes": strikes.tolist()}
        | {"normal_vols": (0.009 + 3e-4 * index + 0.02 * moves + 2 * moves**2).tolist()}
        for index, term in enumerate(terms)
    ]


def cube_of(model, curves, tenors, expiries=("1D", "40Y")):
    """The same model at every node, or by tenor if it is a mapping."""
    points = [(expiry, tenor) for expiry in expiries for tenor in tenors]
    swaps = curves.swaps(*zip(*points, strict=True))
    markets = np.column_stack([swaps.expiries, swaps.forwards])
    nodes = [
        Node(
            expiry=float(years), expiry_label=expiry, tenor=tenor, forward=float(forward),
            model=model[tenor] if isinstance(model, dict) else model,
        )
        for (expiry, tenor), (years, forward) in zip(points, markets, strict=True)
    ]  # fmt: skip
    return Cube(nodes, curves=curves)


def day(given):
    return ql.Date(str(given), "%Y-%m-%d")


class Caplet(NamedTuple):
    fixing: float
    start: float
    end: float
    forward: float
    weight: float


class Peer:
    def __init__(self, curves):
        self.today = ql.Settings.instance().evaluationDate = day(TODAY)
        ql.IndexManager.instance().clearHistories()
        self.is_overnight, given = curves.convention == "USD-SOFR", curves.to_json()
        self.discount = self._curve(given["discount"])
        self.projection = self._curve(given.get("projection", given["discount"]))
        self.index = (ql.Sofr if self.is_overnight else ql.Euribor6M)(self.projection)
        self.calendar = self.index.fixingCalendar()
        self.spot = self.calendar.advance(self.today, 2, ql.Days)

    def _curve(self, given):
        days = [self.today, *map(day, given["dates"])]
        factors = np.exp(-np.array([0, *given["zero_rates"]]) * [self.years(d) for d in days])
        return ql.YieldTermStructureHandle(
            ql.DiscountCurve(days, factors.tolist(), ql.Actual365Fixed())
        )

    def years(self, when):
        return (when - self.today) / 365

    def schedule(self, years, months, start=None):
        first, roll = start or self.spot, ql.ModifiedFollowing
        return ql.Schedule(
            first, first + ql.Period(years, ql.Years), ql.Period(months, ql.Months), self.calendar,
            roll, roll, ql.DateGeneration.Backward, False,
        )  # fmt: skip

    def leg(self, years, start=None):
        if self.is_overnight:
            return ql.OvernightLeg([1.0], self.schedule(years, 3, start), self.index, paymentLag=2)
        leg = ql.IborLeg([1.0], self.schedule(years, 6, start), self.index)
        return leg if start else leg[1:]

    def caplets(self, years, start=None):
        return [
            Caplet(
                self.years(self.calendar.advance(c.accrualStartDate(), -2, ql.Days)),
                self.years(c.accrualStartDate()), self.years(c.accrualEndDate()), c.rate(),
                c.accrualPeriod() * self.discount.discount(c.date()),
            )
            for c in map(ql.as_floating_rate_coupon, self.leg(years, start))
            if c.date() > self.today
        ]  # fmt: skip

    def at_the_money(self, years):
        caplets = self.caplets(years)
        return np.average([c.forward for c in caplets], weights=[c.weight for c in caplets])

    def cap(self, years, strike, vol=None, *, black=None, floor=False, start=None):
        cap = (ql.Floor if floor else ql.Cap)(self.leg(years, start), [strike])
        quote = ql.QuoteHandle(ql.SimpleQuote(black[0] if black else vol))
        if black:
            engine = ql.BlackCapFloorEngine(self.discount, quote, ql.Actual365Fixed(), black[1])
        else:
            engine = ql.BachelierCapFloorEngine(self.discount, quote)
        cap.setPricingEngine(engine)
        return cap.NPV()

    def stripped(self, months, strikes, vols):
        surface = ql.CapFloorTermVolSurface(
            0, self.calendar, ql.ModifiedFollowing, [ql.Period(n, ql.Months) for n in months],
            strikes, ql.Matrix(vols.tolist()), ql.Actual365Fixed(),
        )  # fmt: skip
        stripper = ql.OptionletStripper1(
            surface, self.index, ql.nullDouble(), 1e-12, 100, self.discount, ql.Normal
        )
        return [stripper.optionletVolatilities(index) for index in range(len(months))]

    def swap_index(self, years):
        return ql.EuriborSwapIsdaFixA(ql.Period(years, ql.Years), self.projection, self.discount)

    def cms_pricer(self, vol, mean_reversion=0.0):
        vols = ql.ConstantSwaptionVolatility(
            0, self.calendar, ql.Following, vol, ql.Actual365Fixed(), ql.Normal
        )
        return ql.LinearTsrPricer(
            ql.SwaptionVolatilityStructureHandle(vols), ql.makeQuoteHandle(mean_reversion),
            self.discount,
        )  # fmt: skip
