"""Forwards and annuities against QuantLib's own swaps."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from datetime import date, timedelta
from typing import get_args

import numpy as np
import pytest
import QuantLib as ql

from pricing import Curves, InvalidInputError
from pricing.market.curves import conventions, quoted
from pricing.market.curves.conventions import CONVENTIONS
from schemas import curves as wire

INDICES = {
    "USD-SOFR": (ql.Sofr, 2, 2),
    "EUR-ESTR": (ql.Estr, 2, 1),
    "GBP-SONIA": (ql.Sonia, 0, 0),
    "CHF-SARON": (ql.Saron, 2, 2),
    "JPY-TONA": (ql.Tonar, 2, 2),
    "EUR-EURIBOR-3M": (ql.Euribor3M, 2, 0),
    "EUR-EURIBOR-6M": (ql.Euribor6M, 2, 0),
}
TODAY = date(2024, 3, 19)
DATES = [TODAY + timedelta(days) for days in (0, 40, 400, 1500, 4000, 12_000, 25_000)]
ZEROS = np.array([0.0, -0.004, 0.002, 0.021, 0.035, 0.03, 0.028])
TIMES = np.array([(day - TODAY).days / 365 for day in DATES])
TENORS = ["1W", "3M", "1Y", "18M", "2Y", "5Y", "10Y", "30Y"]
PAR = {"tenors": TENORS, "par_rates": [0.053, 0.0535, 0.051, 0.048, 0.046, 0.041, 0.039, 0.037]}
IBOR = {"tenors": TENORS[2:], "par_rates": [0.054, 0.051, 0.049, 0.043, 0.041, 0.038]}
# Ends of months, and starts on 29 February, among them.
EXPIRIES = ["1M", "9M", "5Y", "2025-02-26", "2028-02-25", "2028-02-29", "2026-05-27", "2026-08-27"]


@pytest.fixture(autouse=True)
def quantlib_today():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = ql.Date.from_date(TODAY)
        yield


def handle(zeros):
    days = [ql.Date.from_date(day) for day in DATES]
    curve = ql.DiscountCurve(days, np.exp(-zeros * TIMES).tolist(), ql.Actual365Fixed())
    return ql.YieldTermStructureHandle(curve)


def quantlib_swap(convention, expiry, tenor, discount, projection, /, **terms):
    kind, spot, lag = INDICES[convention]
    index = kind(projection)
    calendar = index.fixingCalendar()
    if "-" in expiry:
        day = ql.DateParser.parseISO(expiry)
    else:
        today = ql.Settings.instance().evaluationDate
        day = calendar.advance(today, ql.Period(expiry), ql.ModifiedFollowing)
    start = calendar.advance(calendar.adjust(day), spot, ql.Days)
    terms |= {"effectiveDate": start, "discountingTermStructure": discount}
    if "EURIBOR" in convention:
        return ql.MakeVanillaSwap(ql.Period(tenor), index, 0.01, ql.Period(0, ql.Days), **terms)
    return ql.MakeOIS(ql.Period(tenor), index, 0.01, **{"paymentLag": lag} | terms)


def assert_match(curves, discount, projection, tolerance, **terms):
    items = [(expiry, tenor) for expiry in EXPIRIES for tenor in ("6M", "18M", "1Y", "4Y", "21Y")]
    found = curves.swaps(*zip(*items, strict=True))
    for place, item in enumerate(items):
        swap = quantlib_swap(curves.convention, *item, discount, projection, **terms)
        assert found.forwards[place] == pytest.approx(swap.fairRate(), abs=tolerance), item
        annuity = abs(swap.fixedLegBPS()) * 1e4
        assert found.annuities[place] == pytest.approx(annuity, abs=100 * tolerance), item
    assert curves.swaps(["5Y"], ["4Y"]).forwards[0] == found.forwards[items.index(("5Y", "4Y"))]


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_on_the_same_discount_factors(convention):
    spread = 0.003 * ("EURIBOR" in convention)
    curves = Curves(
        valuation_date=TODAY,
        convention=convention,
        discount={"dates": DATES, "discount_factors": np.exp(-ZEROS * TIMES)},
        projection={"dates": DATES, "zero_rates": ZEROS + spread} if spread else None,
    )
    assert_match(curves, handle(ZEROS), handle(ZEROS + spread), 1e-12)


def test_terms_override_the_convention():
    terms = {"payment_lag": 0, "fixed_months": 6, "floating_months": 6, "fixed_day_count": "30/360"}
    discount = {"dates": DATES, "zero_rates": ZEROS}
    curves = Curves(valuation_date=TODAY, convention="USD-SOFR", discount=discount, terms=terms)
    theirs = {"paymentLag": 0, "paymentFrequency": ql.Semiannual}
    theirs["fixedLegDayCount"] = ql.Thirty360(ql.Thirty360.BondBasis)
    assert_match(curves, handle(ZEROS), handle(ZEROS), 1e-12, **theirs)


@pytest.mark.parametrize(
    ("roll", "theirs"), [("following", ql.Following), ("preceding", ql.Preceding)]
)
def test_other_rolls_at_the_ends_of_months(roll, theirs):
    discount, curve = {"dates": DATES, "zero_rates": ZEROS}, handle(ZEROS)
    curves = Curves(
        valuation_date=TODAY, convention="EUR-ESTR", discount=discount, terms={"roll": roll}
    )
    terms = {"convention": theirs, "terminationDateConvention": theirs}
    items = [(expiry, tenor) for expiry in EXPIRIES[3:] for tenor in ("1Y", "4Y", "6Y")]
    swaps = [quantlib_swap("EUR-ESTR", *item, curve, curve, **terms) for item in items]
    found = curves.swaps(*zip(*items, strict=True))
    assert found.annuities == pytest.approx([1e4 * abs(s.fixedLegBPS()) for s in swaps], abs=1e-10)


def bootstrapped(helpers):
    curve = ql.PiecewiseLogLinearDiscount(
        ql.Settings.instance().evaluationDate, helpers, ql.Actual365Fixed()
    )
    return ql.YieldTermStructureHandle(curve)


def overnight_curve(convention):
    kind, spot, lag = INDICES[convention]
    quotes = zip(*PAR.values(), strict=True)
    return bootstrapped(
        [ql.OISRateHelper(spot, ql.Period(t), rate, kind(), paymentLag=lag) for t, rate in quotes]
    )


@pytest.mark.parametrize("convention", list(INDICES)[:5])
def test_from_par_rates(convention):
    theirs = overnight_curve(convention)
    assert_match(
        Curves(valuation_date=TODAY, convention=convention, discount=PAR), theirs, theirs, 1e-10
    )


@pytest.mark.parametrize("convention", list(INDICES)[:5])
@pytest.mark.parametrize("today", ["2024-02-27", "2024-02-29", "2024-03-23", "2024-03-29"])
def test_from_par_rates_at_month_ends_and_on_holidays(convention, today):
    ql.Settings.instance().evaluationDate = ql.DateParser.parseISO(today)
    theirs = overnight_curve(convention)
    curves = Curves(valuation_date=today, convention=convention, discount=PAR)
    swap = quantlib_swap(convention, "2025-01-15", "2Y", theirs, theirs)
    found = curves.swaps(["2025-01-15"] + ["0D"] * len(TENORS), ["2Y", *TENORS])
    assert found.forwards == pytest.approx([swap.fairRate(), *PAR["par_rates"]], abs=1e-10)


@pytest.mark.parametrize("today", [TODAY, date(2024, 3, 23)])
def test_a_projection_from_par_rates_stands_on_the_overnight_curve(today):
    ql.Settings.instance().evaluationDate = ql.Date.from_date(today)
    discount, count = overnight_curve("EUR-ESTR"), ql.Thirty360(ql.Thirty360.BondBasis)
    terms = (ql.TARGET(), ql.Annual, ql.ModifiedFollowing, count, ql.Euribor6M())
    rest = (ql.QuoteHandle(), ql.Period(0, ql.Days), discount)
    quotes = zip(*IBOR.values(), strict=True)
    projection = bootstrapped(
        [ql.SwapRateHelper(rate, ql.Period(t), *terms, *rest) for t, rate in quotes]
    )
    curves = Curves(
        valuation_date=today, convention="EUR-EURIBOR-6M", discount=PAR, projection=IBOR
    )
    assert_match(curves, discount, projection, 1e-10)


def test_the_cash_annuity_is_quantlibs():
    discount, curve = {"dates": DATES, "zero_rates": ZEROS}, handle(ZEROS)
    curves = Curves(valuation_date=TODAY, convention="EUR-EURIBOR-6M", discount=discount)
    swap = quantlib_swap("EUR-EURIBOR-6M", "2029-03-19", "10Y", curve, curve)
    values = []
    for terms in ((), (ql.Settlement.Cash, ql.Settlement.ParYieldCurve)):
        swaption = ql.Swaption(swap, ql.EuropeanExercise(ql.Date(19, 3, 2029)), *terms)
        swaption.setPricingEngine(ql.BachelierSwaptionEngine(curve, ql.makeQuoteHandle(0.01)))
        values.append(swaption.NPV())
    found = curves.swaps(["2029-03-19"], ["10Y"])
    assert found.cash_annuities / found.annuities == pytest.approx(
        [values[1] / values[0]], abs=1e-12
    )


@pytest.mark.parametrize(
    "given",
    [
        {"discount": PAR},
        {"discount": PAR, "projection": IBOR},
        {
            "discount": {"dates": DATES, "discount_factors": np.exp(-ZEROS * TIMES)},
            "projection": IBOR,
        },
        {"discount": {"dates": DATES, "zero_rates": ZEROS, "compounding": "annual"}},
        {
            "discount": {
                "dates": DATES,
                "zero_rates": ZEROS,
                "compounding": "simple",
                "day_count": "ACT/360",
            }
        },
    ],
    ids=lambda _: "",
)
def test_deltas_are_those_of_bumping_and_json_makes_a_round_trip(given):
    curves = Curves(valuation_date="2024-03-19", convention="EUR-EURIBOR-3M", **given)
    swaps, amounts = curves.swaps(["1Y", 2.5, "7Y", "bad"], ["5Y", 18, "18M", 1]), np.ones((3, 4))
    amounts[0] = [300, -100, 200, 0]

    def total(moves):
        moved = Curves.from_json(curves.moved(moves).to_json())
        assert swaps.on(moved).forwards[:3] == pytest.approx(
            swaps.on(curves.moved(moves)).forwards[:3]
        )
        found = swaps.on(moved)
        return np.nansum(amounts * [found.forwards, found.annuities, found.cash_annuities])

    bumped = [(total(move) - total(-move)) / 2e-5 for move in 0.1 * np.eye(len(curves.pillars))]
    np.testing.assert_allclose(swaps.pillar_deltas(*amounts), bumped, rtol=1e-5, atol=1e-5)
    assert [fault.field for fault in swaps.faults.values()] == [("expiry",)]


def test_option_times_and_the_evaluation_date_is_left_alone():
    ql.Settings.instance().evaluationDate = elsewhere = ql.Date(2, 1, 2001)
    curves = Curves(valuation_date=TODAY, convention="usd-sofr", discount=PAR)
    expiries = ["0D", TODAY, "1Y", 1.25, "2024-03-20", "2M"]  # The last falls on a Sunday.
    assert [365 * curves.years(expiry) for expiry in expiries] == pytest.approx(
        [0, 0, 365, 456.25, 1, 62]
    )
    assert curves.swaps(["1Y", "20Y"], [5, 20]).extrapolated.tolist() == [False, True]
    assert ql.Settings.instance().evaluationDate == elsewhere


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"convention": "USD-LIBOR"}, "one of USD-SOFR"),
        ({"valuation_date": "19/03/2024"}, "not a date"),
        ({"terms": 3}, "names to values"),
        ({"discount": {"tenors": ["1Y"], "par_rates": ["five"]}}, "list of numbers"),
        ({"discount": {"tenors": ["soon"], "par_rates": [0.05]}}, "label such as"),
        ({"terms": {"lag": 1}}, "no term 'lag'"),
        ({"terms": {"fixed_months": 5}}, "one of 1, 3, 6, 12"),
        ({"discount": {"tenors": ["1Y"], "zero_rates": [0.01]}}, "Give tenors with par_rates"),
        ({"discount": {"tenors": ["1Y"], "par_rates": [5.09]}}, "4.5% is 0.045"),
        ({"discount": {"tenors": ["1Y", "2Y"], "par_rates": [0.05]}}, "for each"),
        ({"discount": {"tenors": ["1Y", "12M"], "par_rates": [0.05, 0.05]}}, "12M is not after"),
        ({"discount": {"tenors": ["29Y", "30Y"], "par_rates": [0.01, 0.5]}}, "out of line"),
        (
            {"discount": {"dates": ["2020-01-01"], "discount_factors": [1.0]}},
            "not after 2024-03-19",
        ),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InvalidInputError, match=message) as refusal:
        Curves.from_json(
            {"valuation_date": TODAY, "convention": "USD-SOFR", "discount": PAR} | change
        )
    assert refusal.value.field[0] == "curves"


@pytest.fixture
def sofr():
    return Curves(valuation_date=TODAY, convention="USD-SOFR", discount=PAR)


def test_only_a_label_of_under_a_week_is_in_business_days(sofr):
    days = {"4D": 6, "13D": 13, "14D": 14, "30D": 30, "1M1W": 37, "1.5M": 48, "91D": 91}
    assert {label: round(365 * sofr.years(label)) for label in days} == days


def test_extrapolation_begins_a_week_after_the_last_pillar(sofr):
    assert sofr.swaps(["10Y", "2W"], ["20Y", "30Y"]).extrapolated.tolist() == [False, True]


def test_items_of_the_wrong_type_spoil_no_other(sofr):
    found = sofr.swaps([None, [1], "1Y", "1Y", "1Y"], [1, 1, None, {}, 1])
    assert [fault.field[0] for fault in found.faults.values()] == ["expiry"] * 2 + ["tenor"] * 2
    assert np.isnan(found.forwards[:4]).all()
    assert found.forwards[4] == sofr.swaps(["1Y"], [1]).forwards[0]


def test_lists_of_the_wrong_length_are_refused(sofr):
    with pytest.raises(InvalidInputError, match="1 tenors for 2 expiries"):
        sofr.swaps([1, 2], [1])
    with pytest.raises(InvalidInputError, match="each of 8 pillars"):
        sofr.moved([1, 2])


def test_curves_cannot_be_changed(sofr):
    sofr.to_json()["discount"]["par_rates"][0] = 0.0
    assert sofr.to_json()["discount"] == PAR
    with pytest.raises(AttributeError):
        sofr.valuation_date = date(2025, 1, 1)


def test_threads_share_curves(sofr):
    def forwards(expiry):
        return sofr.moved(1).swaps([expiry] * len(TENORS), TENORS).forwards.tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(forwards, EXPIRIES)) == list(map(forwards, EXPIRIES))


def test_the_wire_model_has_the_librarys_names(sofr):
    def choices(model, name):
        return get_args(get_args(model.model_fields[name].annotation)[0])

    assert get_args(wire.Convention) == tuple(CONVENTIONS)
    assert get_args(wire.Calendar) == conventions.CALENDARS
    assert get_args(wire.DayCount) == conventions.DAY_COUNTS
    assert choices(wire.SwapConventions, "roll") == conventions.ROLLS
    assert choices(wire.Curve, "compounding") == tuple(quoted.COMPOUNDING)
    assert list(wire.SwapConventions.model_fields) == [f.name for f in fields(conventions.Terms)]
    assert (wire.MAX_PILLARS, wire.MAX_PAR_RATES) == (quoted.MAX_PILLARS, quoted.MAX_PAR_RATES)
    document = sofr.to_json() | {"terms": {"payment_lag": 0}}
    sent = wire.Curves.model_validate(document).model_dump(exclude_none=True)
    assert Curves.from_json(sent).to_json() == document


@pytest.mark.parametrize("convention", CONVENTIONS)
@pytest.mark.parametrize(
    "terms", [{}, {"end_of_month": True, "fixed_months": 3}, {"roll": "following", "spot_days": 0}]
)
def test_a_swap_is_the_same_alone_as_among_those_that_share_its_schedule(convention, terms):
    discount = {"dates": DATES, "zero_rates": ZEROS}
    curves = Curves(valuation_date=TODAY, convention=convention, discount=discount, terms=terms)
    random = np.random.default_rng(1)
    firsts = [date(year, month, 1) for year in range(2025, 2037) for month in (3, 9)]
    expiries = [first - timedelta(back) for first in firsts for back in range(1, 6)]
    tenors = random.choice(["1Y", "2Y", "4Y", "7Y", "18M"], len(expiries)).tolist()

    def numbers(swaps):
        return np.transpose([swaps.forwards, swaps.annuities, swaps.cash_annuities])

    alone = [numbers(curves.swaps([e], [t]))[0] for e, t in zip(expiries, tenors, strict=True)]
    np.testing.assert_array_equal(numbers(curves.swaps(expiries, tenors)), alone)
