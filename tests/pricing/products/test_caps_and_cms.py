"""Caps, digitals, CMS, spreads and mid-curves: against QuantLib, simulation, and bumps."""

import json
from datetime import timedelta

import numpy as np
import pytest
import QuantLib as ql
from scipy.special import ndtr
from scipy.stats import qmc

from pricing import (
    Cev,
    Cube,
    Curves,
    InvalidInputError,
    LambdaSabr,
    MixtureSabr,
    NormalSabr,
    Scenario,
    ShiftedSabr,
    SwapTerms,
    WorkLimitError,
    calibrate_caps,
    calibrate_cube,
    cms,
    convert_quotes,
    read_trades,
    value_portfolio,
)
from pricing.core.errors import QuoteFileError
from pricing.market.caplets import Caplets
from pricing.risk.arbitrage import check_smile
from tests.caps import EURIBOR, SOFR, TODAY, Peer, cube_of, day, quoted_caps

VOL = 0.008
FLAT = NormalSabr(alpha=VOL, rho=0.0, nu=0.0)
MIXTURE = MixtureSabr(alpha1=0.025, beta1=0.3, nu1=0.25, alpha2=0.008, rho2=0.4, nu2=0.3, p=0.5)
HAGAN = {"beta": 0.5, "shift": 0.03}
SPREAD = {"product": "cms_spread", "tenor": "10Y", "second_tenor": "2Y", "correlation": 0.8}
MID_CURVE = {"product": "mid_curve", "expiry": "2Y", "delay": "2Y", "tenor": "3Y"}


def valued(cube, *trades, **options):
    return value_portfolio(cube, [{"notional": 1.0} | trade for trade in trades], **options)


def codes(book):
    return [warning.code for warning in book.warnings]


def bachelier(forward, strike, std_dev):
    return ql.bachelierBlackFormula(ql.Option.Call, strike, forward, std_dev)


@pytest.fixture(scope="module")
def smiling():
    skewed = NormalSabr(alpha=0.009, rho=-0.3, nu=0.35)
    return cube_of({"2Y": skewed, "10Y": MIXTURE}, EURIBOR, ["2Y", "10Y"], ["1M", "5Y"])


def test_ibor_caps_and_floors_are_quantlibs():
    peer, start = Peer(EURIBOR), "2024-04-17"
    peer.index.addFixing(day("2024-10-15"), 0.041)
    cap = {"product": "cap", "term": "5Y", "strike": 0.035}
    book = valued(
        cube_of(FLAT, EURIBOR, ["6M"]), cap, cap | {"product": "floor"}, cap | {"start": start},
        cap | {"start": "1Y"}, cap | {"start": start, "term": "2029-04-17"},
        fixings={"EUR-EURIBOR-6M": {"2024-10-15": 0.041}},
    )  # fmt: skip
    seasoned = peer.cap(5, 0.035, VOL, start=day(start))
    later = peer.cap(5, 0.035, VOL, start=peer.spot + ql.Period("1Y"))
    expected = [peer.cap(5, 0.035, VOL), peer.cap(5, 0.035, VOL, floor=True), seasoned, later]
    np.testing.assert_allclose(book.pvs, [*expected, seasoned], rtol=1e-9)
    np.testing.assert_allclose(book.normal_vols, VOL, rtol=1e-9)
    assert book.forwards[0] == pytest.approx(peer.at_the_money(5), abs=1e-12)
    assert book.warnings == []


@pytest.mark.parametrize("start", ["2024-11-20", "2024-10-14", "2025-03-03"])
def test_a_compounded_cap_has_quantlibs_rates_and_the_variance_of_a_fading_vol(start):
    """The second has a period that has ended, and is not yet paid."""
    peer, days = Peer(SOFR), [TODAY - timedelta(n) for n in range(1, 100)]
    rates = {d: 0.04 + 1e-4 * d.day for d in days if peer.calendar.isBusinessDay(day(d))}
    for when, rate in rates.items():
        peer.index.addFixing(day(when), rate)

    def variance(caplet):
        times = np.linspace(0, max(caplet.end, 0), 200_001)
        fade = np.minimum((caplet.end - times) / (caplet.end - caplet.start), 1)
        return VOL**2 * np.trapezoid(fade**2, times)

    caplets = peer.caplets(1, day(start))
    expected = sum(c.weight * bachelier(c.forward, 0.033, variance(c) ** 0.5) for c in caplets)
    cap = {"product": "cap", "start": start, "term": "1Y", "strike": 0.033}
    book = valued(cube_of(FLAT, SOFR, ["3M"], ["0.0001Y", "9Y"]), cap, fixings={"USD-SOFR": rates})
    assert book.pvs[0] == pytest.approx(expected, rel=1e-8)


def test_a_digital_is_the_chance_of_its_payment():
    cube, digital = cube_of(MIXTURE, SOFR, ["3M"], ["2Y"]), {"product": "digital", "payout": 0.01}
    smile, strikes = cube.smile("2Y", "3M", looks_back=True), [0.01, 0.03, 0.06]
    calls = [digital | {"expiry": "2Y", "strike": strike} for strike in strikes]
    book = valued(cube, *calls, *(call | {"option_type": "put"} for call in calls))
    below = smile.distribution(strikes).cdf
    np.testing.assert_allclose(book.pvs / book.annuities / 0.01, [*1 - below, *below], atol=1e-8)
    fixed = digital | {"start": "2024-10-17", "strike": 0.04}
    fixings = {"EUR-EURIBOR-6M": {"2024-10-15": 0.0400001}}
    book = valued(cube_of(FLAT, EURIBOR, ["6M"]), fixed, fixings=fixings)
    assert book.pvs[0] == 0.01 * book.annuities[0]


@pytest.mark.parametrize("mean_reversion", [0.0, 0.05])
def test_cms_legs_are_quantlibs_within_the_slope_of_the_curve(mean_reversion):
    peer = Peer(EURIBOR)
    index, schedule = peer.swap_index(10), peer.schedule(6, 6, day("2024-10-17"))
    index.addFixing(day("2024-10-15"), 0.036)

    def value(**options):
        leg = ql.CmsLeg([1.0], schedule, index, ql.Actual360(), **options)
        ql.setCouponPricer(leg, peer.cms_pricer(VOL, mean_reversion))
        return ql.CashFlows.npv(leg, peer.discount, False)

    leg = {"product": "cms_coupon", "tenor": "10Y", "start": "2024-10-17", "term": "6Y"}
    leg |= {"frequency": "6M", "mean_reversion": mean_reversion}
    book = valued(
        cube_of(FLAT, EURIBOR, ["10Y"]), leg, leg | {"product": "cms_cap", "strike": 0.04},
        leg | {"product": "cms_floor", "strike": 0.025},
        fixings={"EUR-EURIBOR-6M-10Y": {"2024-10-15": 0.036}},
    )  # fmt: skip
    expected = [value(), value() - value(caps=[0.04]), value(floors=[0.025]) - value()]
    # Our linear map is of a flat curve. The adjustment is about 8 bp.
    np.testing.assert_allclose(book.pvs / book.annuities, expected / book.annuities, atol=1e-5)
    assert book.warnings == []


@pytest.mark.parametrize("limits", [None, (-0.03, 0.11)])
def test_a_cms_period_is_that_of_its_smile(smiling, limits):
    coupon, strikes = {"expiry": "3Y", "tenor": "7Y", "frequency": "12M"}, [-0.01, 0.03, 0.08]
    options = [
        coupon | {"product": product, "strike": strike}
        for product in ("cms_cap", "cms_floor")
        for strike in strikes
    ]
    book = valued(smiling, coupon | {"product": "cms_coupon"}, *options, cms_limits=limits)
    swap = SwapTerms(annuity=1, payment_discount=1, tenor=7, payment_delay=366 / 365.25)
    own = cms(smiling.smile("3Y", "7Y"), limits=limits, swap=swap, strikes=strikes)
    expected = [own.cms_rate, *own.caplets, *own.floorlets]
    np.testing.assert_allclose(book.pvs / book.annuities, expected, atol=1e-9)


@pytest.mark.parametrize("correlation", [-1.0, -0.5, 0.0, 0.8, 0.99, 1.0])
def test_a_mid_curve_of_normal_rates_is_normal(correlation):
    vols = {"2Y": 0.0095, "5Y": 0.0088}
    cube = cube_of({n: NormalSabr(alpha=v, rho=0, nu=0) for n, v in vols.items()}, EURIBOR, vols)
    swaps = EURIBOR.swaps(["2Y"] * 2, ["5Y", "2Y"])
    annuity = swaps.annuities @ [1, -1]
    weights = swaps.annuities * [1, -1] / annuity
    long, short = weights * [vols["5Y"], vols["2Y"]]
    vol = np.sqrt(long**2 + short**2 + 2 * correlation * long * short)
    strikes, kinds = (
        weights @ swaps.forwards + vol * np.array([-3, 0, 1]),
        ["put", "straddle", "call"],
    )
    trades = [
        MID_CURVE | {"correlation": correlation, "strike": strike, "option_type": kind}
        for strike, kind in zip(strikes.tolist(), kinds, strict=True)
    ]
    book = valued(cube, *trades)
    expected = convert_quotes(
        forward=weights @ swaps.forwards, expiry=swaps.expiries[0], strikes=strikes,
        normal_vols=vol, option_type=kinds, annuity=annuity,
    )  # fmt: skip
    # At either end the integrand has a kink.
    within = 1e-4 if abs(correlation) == 1 else 2e-6
    np.testing.assert_allclose(book.pvs, expected.prices, atol=within * annuity * vol)
    np.testing.assert_allclose(book.normal_vols, vol, rtol=30 * within)
    assert book.forwards[0] == pytest.approx(
        EURIBOR.swaps(["2029-01-17"], ["3Y"]).forwards[0], abs=1e-12
    )


def test_a_spread_of_normal_rates_is_quantlibs():
    peer = Peer(EURIBOR)
    index = ql.SwapSpreadIndex("10Y less 2Y", peer.swap_index(10), peer.swap_index(2))
    start, end = day("2030-01-17"), day("2031-01-17")
    terms = (end, 1.0, start, end, 2, index, 1.0, 0.0)
    plain, capped = ql.CmsSpreadCoupon(*terms), ql.CappedFlooredCmsSpreadCoupon(*terms, 0.002)
    pricer = ql.LognormalCmsSpreadPricer(
        peer.cms_pricer(VOL), ql.makeQuoteHandle(0.8), peer.discount
    )
    ql.setCouponPricer([plain, capped], pricer)
    trade = SPREAD | {"start": "2030-01-17", "frequency": "12M", "strike": 0.002}
    book = valued(cube_of(FLAT, EURIBOR, ["2Y", "10Y"]), trade)
    assert book.forwards[0] == pytest.approx(plain.rate(), abs=1e-5)
    # QuantLib moves each normal law, where the linear map also narrows it.
    assert book.pvs[0] / book.annuities[0] == pytest.approx(plain.rate() - capped.rate(), abs=1e-5)


BARRIER = Cev(alpha=0.04, beta=0.3, boundary="absorbing")


@pytest.mark.parametrize(
    ("second", "within"), [(NormalSabr(alpha=0.009, rho=-0.3, nu=0.3), 5e-6), (BARRIER, 2e-5)]
)
def test_a_spread_of_two_smiles_is_that_of_a_simulation(second, within):
    """The barrier holds a quarter of the mass, and lies between two edges of the lattice."""
    cube = cube_of({"2Y": second, "10Y": MIXTURE}, EURIBOR, ["2Y", "10Y"], ["5Y"])

    normals = qmc.MultivariateNormalQMC([0, 0], [[1, 0.8], [0.8, 1]], seed=0).random(2**19)
    rates = []
    for tenor, draws in zip((10, 2), normals.T, strict=True):
        smile = cube.smile("5Y", tenor)
        edges = smile.forward + 0.005 * np.sinh(np.linspace(-8, 8, 8000))
        swap = SwapTerms(annuity=1, payment_discount=1, tenor=tenor, payment_delay=1.0)
        middles = 0.5 * (edges[1:] + edges[:-1])
        masses = np.diff(smile.distribution(edges).cdf)
        masses *= 1 + swap.relative_slope(smile.forward) * (middles - smile.forward)
        rates.append(np.interp(ndtr(draws), np.append(0, masses.cumsum()).clip(0), edges))
    strikes = [-0.01, 0.002, 0.03]
    trade = SPREAD | {"expiry": "5Y", "frequency": "12M", "weight": 1.2, "second_weight": 0.9}
    book = valued(cube, *(trade | {"strike": strike} for strike in strikes))
    expected = [np.maximum(1.2 * rates[0] - 0.9 * rates[1] - k, 0).mean() for k in strikes]
    np.testing.assert_allclose(book.pvs / book.annuities, expected, atol=within)


def test_spreads_have_parity_and_convexity_and_fall_with_the_correlation(smiling):
    rng, leg = np.random.default_rng(1), {"start": "1Y", "term": "1Y", "frequency": "6M"}
    strikes = np.linspace(-0.06, 0.06, 13).tolist()
    for correlation in rng.uniform(-1, 1, 3).tolist():
        calls = [SPREAD | leg | {"strike": k, "correlation": correlation} for k in strikes]
        puts = [call | {"option_type": "put"} for call in calls]
        coupons = [leg | {"product": "cms_coupon", "tenor": tenor} for tenor in ("10Y", "2Y")]
        tighter = calls[6] | {"correlation": 0.5 * (1 + correlation)}
        book = valued(smiling, *calls, *puts, *coupons, tighter)
        swap = book.pvs[26] - book.pvs[27] - book.annuities[0] * np.array(strikes)
        np.testing.assert_allclose(book.pvs[:13] - book.pvs[13:26], swap, atol=1e-12)
        assert (np.diff(book.pvs[:13], 2) > 0).all()
        assert (book.pvs > 0).all()
        assert book.pvs[-1] < book.pvs[6]
        assert valued(smiling, calls[3]).pvs[0] == book.pvs[3]


def test_a_negative_density_is_refused_as_a_marginal_with_the_remedy():
    hagan = ShiftedSabr(alpha=0.05, rho=0.0, nu=0.5, beta=0.5, shift=0.0)
    cube = cube_of(hagan, EURIBOR, ["2Y", "10Y"], ["20Y"])
    coupon = {"product": "cms_coupon", "tenor": "10Y", "expiry": "20Y"}
    trades = [SPREAD | {"expiry": "20Y"}, MID_CURVE | {"expiry": "20Y", "correlation": 0.9}]
    book = valued(cube, *(t | {"strike": 0.01} for t in trades), coupon, cms_limits=(-0.1, 0.2))
    assert np.isnan(book.pvs).tolist() == [True, True, False]
    for warning in book.warnings[:2]:
        assert "negative density" in warning.message
        assert "Fit the cube with the mixture" in warning.message


def test_tails_that_diverge_or_decide_a_cms_are_told_of():
    coupon = {"product": "cms_coupon", "tenor": "10Y", "expiry": "20Y"}
    wild = cube_of(ShiftedSabr(alpha=0.2, beta=1, rho=0.3, nu=0.5), EURIBOR, ["10Y"], ["20Y"])
    assert "diverges. Give cms_limits" in valued(wild, coupon).warnings[0].message
    heavy = cube_of(NormalSabr(alpha=0.008, rho=0, nu=0.45), EURIBOR, ["10Y"], ["20Y"])
    assert codes(valued(heavy, coupon)) == ["cms_depends_on_tails"]
    assert codes(valued(heavy, coupon, cms_limits=(-0.15, 0.25))) == []
    assert codes(valued(heavy, coupon, cms_limits=(0.0, 0.06))) == ["cms_limits_too_narrow"]
    floor = coupon | {"product": "cms_floor", "strike": -0.1}
    assert "negative_price" in codes(valued(heavy, floor))


OFFSETS = np.array([-0.02, -0.01, 0.0, 0.005, 0.01, 0.02])
SMILES = [
    {"expiry": expiry, "tenor": tenor, "offsets": OFFSETS}
    | {"normal_vols": vol + 0.04 * OFFSETS + bend * OFFSETS**2 + 2e-5 * np.cos(OFFSETS * 400)}
    for expiry, tenor, vol, bend in [
        ("1M", "1Y", 0.009, 3), ("1M", "10Y", 0.008, 2),
        ("6Y", "1Y", 0.0095, 1), ("6Y", "10Y", 0.008, 0.8)
    ]
]  # fmt: skip
FIXINGS = {
    "USD-SOFR": {TODAY - timedelta(n): 0.031 for n in range(1, 60)},
    "USD-SOFR-10Y": {"2024-11-29": 0.033},
    "USD-SOFR-2Y": {"2024-11-29": 0.03},
}
LEG = {"start": "2024-12-03", "term": "2Y", "frequency": "12M", "tenor": "10Y"}
STRIP = {"start": "2024-12-03", "term": "2Y", "strike": 0.031}
ON_SWAPS = [
    LEG | {"product": "cms_coupon", "mean_reversion": 0.03, "day_count": "30/360"},
    LEG | {"product": "cms_cap", "strike": 0.02},
    LEG | {"product": "cms_floor", "strike": 0.025},
    LEG | SPREAD | {"strike": 0.001, "option_type": "straddle"},
    MID_CURVE | {"strike": 0.035, "correlation": 0.9, "option_type": "receiver"},
    {"product": "caplet", "expiry": "2Y", "tenor": "12M", "strike": 0.03},
]
ON_CAPS = [
    STRIP | {"product": "cap"},
    {"product": "floorlet", "expiry": "14M", "strike": 0.02, "looks_back": False},
    STRIP | {"product": "digital", "payout": 0.01},
]


def assert_deltas_are_those_of_scenarios(cube, trade, **options):
    bumps = 0.01 * np.eye(6)
    scenarios = [Scenario(curve_bp=side * bump) for bump in bumps[:4] for side in (1, -1)]
    book = valued(cube, trade, risk=True, scenarios=scenarios, fixings=FIXINGS, **options)
    pnls = np.array([scenario.total_pnl for scenario in book.scenarios]).reshape(-1, 2)
    expected = pnls @ [50, -50]
    found = [row.delta for row in book.delta_by_pillar[:4]]
    np.testing.assert_allclose(found, expected, atol=1e-3 * np.abs(expected).max())
    return book


@pytest.fixture(scope="module")
def bumped_swaptions():
    def fitted(node, quote, move):
        smiles = [dict(smile) for smile in SMILES]
        smiles[node]["normal_vols"] = SMILES[node]["normal_vols"] + move * (np.arange(6) == quote)
        return calibrate_cube(MixtureSabr, smiles, curves=SOFR)

    quotes = [(1, 2), (2, 0), (3, 5)]
    return fitted(0, 0, 0), {6 * n + q: [fitted(n, q, m) for m in (2e-6, -2e-6)] for n, q in quotes}


@pytest.mark.parametrize("limits", [None, (0.005, 0.06)])
@pytest.mark.parametrize("trade", ON_SWAPS, ids=lambda trade: trade["product"])
def test_risk_on_a_swaption_cube_is_that_of_bumps(bumped_swaptions, trade, limits):
    cube, bumped = bumped_swaptions
    book = assert_deltas_are_those_of_scenarios(cube, trade, cms_limits=limits)
    vegas = np.array([row.vega for row in book.vega_by_quote])
    for place, pair in bumped.items():
        up, down = (valued(own, trade, fixings=FIXINGS, cms_limits=limits).total_pv for own in pair)
        assert vegas[place] == pytest.approx(25 * (up - down), abs=0.01 * np.abs(vegas).max())


@pytest.mark.parametrize(
    ("model_type", "options"),
    [(ShiftedSabr, {"fixed": HAGAN, "weights": "vega"}), (MixtureSabr, {})],
)
def test_risk_on_a_cap_cube_is_that_of_bumps(model_type, options, monkeypatch):
    # A fit ends too soon for so small a bump to show.
    monkeypatch.setattr("pricing.market.caps.objective.Objective.minimise.__defaults__", (1e-9,))

    def fitted(cap, quote, move, initial=None):
        caps = quoted_caps(["1Y", "2Y"])
        for own in caps:
            own["normal_vols"] += 5e-5 * np.cos(2 * np.arange(6))
        caps[cap]["normal_vols"][quote] += move
        return calibrate_caps(model_type, caps, curves=SOFR, initial=initial, **options)

    cube = Cube.from_json(fitted(0, 0, 0).to_json())
    books = [assert_deltas_are_those_of_scenarios(cube, trade) for trade in ON_CAPS]
    vegas = np.array([[row.vega for row in book.vega_by_quote] for book in books])
    assert books[0].vega_by_quote[6].name == "2Y cap"
    for cap, quote in [(0, 2), (1, 3)]:
        up, down = (
            valued(fitted(cap, quote, move, cube), *ON_CAPS, fixings=FIXINGS).pvs
            for move in (5e-6, -5e-6)
        )
        errors = vegas[:, 6 * cap + quote] - 10 * (up - down)
        assert (np.abs(errors) < 0.01 * np.abs(vegas).max(axis=1)).all()


def test_a_rise_in_vols_moves_each_product_as_a_higher_flat_vol_would():
    forward = [t | {"looks_back": False, "start": "1M"} for t in (ON_CAPS[0], ON_CAPS[2])]
    trades, tenors = [*ON_SWAPS[:5], *forward], ["3M", "10Y"]
    scenarios = [Scenario(vol_bp=10), Scenario(vol_bp=-90)]
    book = valued(cube_of(FLAT, SOFR, tenors), *trades, fixings=FIXINGS, scenarios=scenarios)
    higher = cube_of(NormalSabr(alpha=VOL + 0.001, rho=0, nu=0), SOFR, tenors)
    expected = valued(higher, *trades, fixings=FIXINGS).pvs
    np.testing.assert_allclose(book.pvs + book.scenarios[0].pnls, expected, rtol=1e-7)
    assert np.isnan(book.scenarios[1].pnls).all()


def test_a_book_mixes_cubes(bumped_swaptions):
    swaps, caps = bumped_swaptions[0], calibrate_caps(NormalSabr, quoted_caps(["3Y"]), curves=SOFR)
    options = {"risk": True, "fixings": FIXINGS}
    parts = valued(swaps, *ON_SWAPS[:2], **options), valued(caps, *ON_CAPS, **options)
    trades = [*ON_SWAPS[:2], *(trade | {"cube": "caps"} for trade in ON_CAPS)]
    book = valued(swaps, *trades, cubes={"caps": caps, "again": swaps}, **options)
    assert book.pvs.tolist() == [*parts[0].pvs, *parts[1].pvs]
    assert [row.cube for row in book.vega_by_quote] == [None] * 24 + ["caps"] * 6
    assert [row.vega for row in book.vega_by_quote[24:]] == [v.vega for v in parts[1].vega_by_quote]
    totals = np.sum([[row.delta for row in part.delta_by_pillar] for part in parts], axis=0)
    np.testing.assert_allclose([row.delta for row in book.delta_by_pillar], totals)
    assert book.warnings == []

    euro = cube_of(FLAT, EURIBOR, ["10Y"])
    trades = [ON_SWAPS[4] | {"cube": name} for name in ("usd", "eur")]
    moved = valued(
        None, *trades, cubes={"usd": swaps, "eur": euro}, curves=SOFR.moved(10), risk=True
    )
    assert moved.pvs[1] == valued(euro, ON_SWAPS[4]).pvs[0]
    assert moved.pvs[0] == valued(swaps, ON_SWAPS[4], curves=SOFR.moved(10)).pvs[0]
    assert [row.cube for row in moved.delta_by_pillar] == ["usd"] * 6 + ["eur"] * 12
    assert "mixed_currencies" in codes(moved)


CAP = {"product": "cap", "term": "2Y", "strike": 0.03}


@pytest.mark.parametrize(
    ("trade", "cause"),
    [
        (CAP | {"start": "2024-12-03"}, 'needs fixings["USD-SOFR"]["2024-12-03"]'),
        (ON_SWAPS[0], 'needs fixings["USD-SOFR-10Y"]["2024-11-29"]'),
        (CAP | {"term": None}, "term is missing"),
        (CAP | {"term": "2020-01-01"}, "a week at least"),
        (CAP | {"term": "2189-01-01"}, "over 100 years"),
        (CAP | {"tenor": "2Y"}, "1M, 3M, 6M or 12M"),
        (CAP | {"start": "1Y", "expiry": "1Y"}, "not both"),
        (CAP | {"option_type": "put"}, "A cap has no 'option_type'"),
        (CAP | {"looks_back": 1}, "True, False"),
        (CAP | {"cube": "other"}, "no cube 'other'"),
        (CAP | {"cube": "lambda"}, "no effective parameters"),
        (CAP | {"cube": "bare"}, "needs curves"),
        (CAP | {"product": "digital"}, "payout is missing"),
        ({"product": "caplet", "strike": 0.03}, "needs its expiry"),
        ({"product": "cms_coupon", "tenor": "18M", "term": "1Y"}, "periods of 12M"),
        ({"product": "cms_coupon", "tenor": "100Y", "expiry": "2120-01-01"}, "after 2190"),
        (ON_SWAPS[3] | {"correlation": 80}, "at most 1"),
        (ON_SWAPS[4] | {"tenor": "6M"}, "periods of 12M"),
        (ON_SWAPS[4] | {"expiry": "2020-01-01"}, "before the curves'"),
        (ON_SWAPS[4] | {"option_type": "otm"}, "cannot be otm"),
        (ON_SWAPS[4] | {"cube": "caps"}, "holds caplets"),
    ],
)
def test_a_bad_trade_names_its_cause_and_spoils_no_other(trade, cause):
    cube = cube_of(FLAT, SOFR, ["3M", "10Y"])
    reverting = LambdaSabr(alpha=0.03, rho=0, nu=0.3, kappa=1, theta=0.03, **HAGAN)
    cubes = {
        "lambda": cube_of(reverting, SOFR, ["3M"]),
        "bare": Cube(cube.nodes),
        "caps": Cube(cube.nodes, curves=SOFR, caplets=Caplets(3, True)),
    }
    good = [CAP, ON_SWAPS[4], SPREAD | {"expiry": "1Y", "strike": 0.0}]
    book, alone = (valued(cube, *own, *good, cubes=cubes, risk=True) for own in ([trade], []))
    assert np.isnan([book.pvs[0], book.forwards[0], book.annuities[0], book.normal_vols[0]]).all()
    assert book.pvs[1:].tolist() == alone.pvs.tolist()
    deltas = [[row.delta for row in own.delta_by_pillar] for own in (book, alone)]
    np.testing.assert_allclose(*deltas, rtol=1e-9, atol=1e-18)
    assert book.warnings[0].code == "bad_trade"
    assert cause in book.warnings[0].message


def test_trades_that_are_over_or_expire_today(smiling):
    past = {"start": "2020-01-15", "term": "2Y", "strike": 0.0}
    today = {"expiry": 0, "strike": -0.01, "correlation": 0.5}
    book = valued(smiling, CAP | past, SPREAD | past, MID_CURVE | today, SPREAD | today, risk=True)
    assert book.pvs[:2].tolist() == [0, 0]
    np.testing.assert_allclose(book.pvs[2:], (book.annuities * (book.forwards + 0.01))[2:])
    assert np.isfinite([row.delta for row in book.delta_by_pillar]).all()


def test_too_many_coupons_and_bad_fixings_are_refused_at_once(smiling):
    with pytest.raises(WorkLimitError, match="coupons"):
        valued(smiling, *[CAP | {"term": "100Y", "tenor": "1M"}] * 2000)
    with pytest.raises(ValueError, match="must be a decimal"):
        valued(smiling, fixings={"USD-SOFR": {"2025-01-14": 4.3}})


def test_a_file_holds_every_product():
    text = (
        "product,notional,start,maturity,expiry,tenor,strike,type,correlation,second tenor,delay\n"
        "Cap,1,3-Dec-24,2Y,,,3.1%,,,,\n"
        "CMS spread,1,,,1Y,10Y,0,call,80%,2Y,\n"
        "mid-curve,1,,,2Y,3Y,3.5%,receiver,0.9,,2Y\n"
    )
    spread = SPREAD | {"expiry": "1Y", "strike": 0.0, "option_type": "call"}
    expected = [{"notional": 1.0} | trade for trade in (ON_CAPS[0], spread, ON_SWAPS[4])]
    assert read_trades(text.encode()) == expected


def caps_vega(cube, *trades):
    book = valued(cube, *trades, risk=True)
    return book.vega_by_quote and sum(v.vega for v in book.vega_by_quote), book


def test_caps_at_the_money_alone_give_a_vega_only_once_the_shape_is_fixed():
    cap = {"product": "cap", "term": "3Y", "strike": 0.05}

    def fit(move, **fixed):
        quotes = [{"term": t, "atm_vol": v + move} for t, v in [("1Y", 0.007), ("3Y", 0.011)]]
        return calibrate_caps(NormalSabr, quotes, curves=SOFR, fixed=fixed)

    vega, book = caps_vega(fit(0.0), cap)
    assert (vega, codes(book)) == (None, ["risk_undefined"])
    up, cube, down = (fit(move, rho=0.2, nu=0.4) for move in (1e-5, 0.0, -1e-5))
    bumped = 5 * (valued(up, cap).total_pv - valued(down, cap).total_pv)
    assert caps_vega(cube, cap)[0] == pytest.approx(bumped, rel=1e-3)


@pytest.mark.parametrize("spoil", ["alpha", "repeat", "ragged"])
def test_a_cube_of_caps_that_was_edited_has_values_but_no_vega(spoil):
    quotes = {"strikes": [0.03, 0.045, 0.06], "normal_vols": [0.012, 0.0105, 0.011]}
    stored = json.loads(
        calibrate_caps(NormalSabr, [{"term": "2Y"} | quotes], curves=SOFR).to_json()
    )
    cap = {"product": "cap", "term": "2Y", "strike": 0.05}
    assert caps_vega(Cube.from_json(stored), cap)[0] > 0
    if spoil == "alpha":
        stored["smiles"][5]["model"]["alpha"] *= 1.2
    elif spoil == "repeat":
        stored["caps"] *= 2
    else:
        stored["caps"][0]["strikes"].pop()
    vega, book = caps_vega(Cube.from_json(stored), cap)
    assert (vega, codes(book)) == (None, ["risk_undefined"])
    assert book.total_pv > 0
    with pytest.raises(InvalidInputError, match="months"):
        Cube.from_json(stored | {"caplets": stored["caplets"] | {"months": 0}})


def test_a_scenarios_vol_fades_with_a_period_that_is_nearly_over():
    start = SOFR.valuation_date - timedelta(88)
    fixings = {"USD-SOFR": {(start + timedelta(n)).isoformat(): 0.05 for n in range(-5, 88)}}
    caplet = {"product": "caplet", "start": start, "strike": 0.0503}

    def book(vol, **options):
        cube = cube_of({"2Y": NormalSabr(alpha=vol, rho=0.0, nu=0.0)}, SOFR, ["2Y"], ["1M", "5Y"])
        return valued(cube, caplet, fixings=fixings, **options)

    moved = book(VOL, scenarios=[Scenario(vol_bp=-10)])
    change = book(VOL - 1e-3).total_pv - moved.total_pv
    assert change < 0
    assert moved.scenarios[0].total_pnl == pytest.approx(change, rel=1e-6)


def test_a_floor_at_a_formulas_barrier_is_doubted():
    hagan = ShiftedSabr(alpha=0.05, beta=0.5, rho=0.0, nu=0.6, shift=0.0, method="hagan")
    cube = cube_of({"2Y": hagan}, SOFR, ["2Y"], ["1M", "5Y"])
    for strike, expected in [(0.0, True), (1e-8, True), (0.01, False), (-0.01, False)]:
        book = valued(cube, {"product": "floor", "term": "4Y", "strike": strike})
        assert ("negative_density" in codes(book)) == expected, strike


def test_the_period_that_a_cap_leaves_out_needs_no_fixing_and_cannot_be_its_only_one():
    saturday = Curves.from_json(SOFR.to_json() | {"valuation_date": "2024-03-23"})
    cap = {"product": "cap", "strike": 0.04, "looks_back": False}
    cube = cube_of({"2Y": FLAT}, saturday, ["2Y"], ["1M", "5Y"])
    book = valued(cube, cap | {"term": "2Y"}, cap | {"term": "3M"})
    assert book.pvs[0] > 0
    assert np.isnan(book.pvs[1])
    assert any("leaves out its first period" in w.message for w in book.warnings)


def test_a_speck_of_negative_probability_does_not_bar_a_marginal():
    hagan = ShiftedSabr(alpha=0.04, beta=0.5, rho=0.0, nu=0.8, shift=0.03, method="hagan")
    cube = cube_of({"2Y": hagan, "10Y": hagan}, SOFR, ["2Y", "10Y"], ["6M"])
    assert not check_smile(hagan.smile(forward=0.04, expiry=0.5)).arbitrage_free
    leg = {"expiry": "6M", "term": "3M", "tenor": "10Y"}
    half = SPREAD | leg | {"second_tenor": "10Y", "second_weight": 0.5, "correlation": 1.0}
    book = valued(cube, half | {"strike": 0.02}, leg | {"product": "cms_cap", "strike": 0.04})
    assert book.pvs[0] == pytest.approx(book.pvs[1] / 2, rel=1e-3)


@pytest.mark.parametrize("term", ["spread,0.5%", "Gearing,0.8"])
def test_a_term_that_no_product_has_is_not_passed_over(term):
    heading, value = term.split(",")
    text = f"product,notional,term,tenor,{heading}\ncms_coupon,1e6,5Y,10Y,"
    with pytest.raises(QuoteFileError, match="would change the payoff"):
        read_trades(f"{text}{value}".encode())
    assert read_trades(f"{text}{int(heading == 'Gearing')}".encode()) == read_trades(text.encode())
