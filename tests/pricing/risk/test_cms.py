import json
import re
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy import special

from pricing import (
    Cev,
    FreeSabr,
    InvalidInputError,
    MixtureSabr,
    NormalSabr,
    ShiftedSabr,
    SwapTerms,
    calibrate,
    cms,
)
from schemas.examples import CHF_SMILE

LIMITS = (-0.15, 0.15)
NORMAL = NormalSabr(alpha=0.0057, rho=0.6, nu=0.9)
# Mixing SABR models, the last column of table 16.
FAT = MixtureSabr(
    alpha1=0.1684, beta1=0.4878, nu1=1.678, alpha2=0.006069, rho2=0.99, nu2=0.5044, p=0.1372
)


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize(("rho", "nu"), [(0.6, 0.9), (0.99, 1.2), (0, 0)])
def test_replication_meets_the_closed_form(rho, nu):
    smile = replace(NORMAL, rho=rho, nu=nu).smile(forward=-0.0011, expiry=1)
    assert cms(smile, limits=(-1e6, 1e6)).variance == pytest.approx(cms(smile).variance, rel=1e-8)


@pytest.mark.parametrize("nu", [0.0, 0.5, 1.5])
def test_square_root_model_has_a_known_variance(nu):
    smile = ShiftedSabr(alpha=0.04, beta=0.5, rho=0, nu=nu, shift=0.02, method="analytic").smile(
        forward=0, expiry=3
    )
    assert cms(smile).variance == pytest.approx(
        0.04**2 * 0.02 * 3 * special.exprel(3 * nu**2), rel=1e-6
    )


def test_free_cev_has_the_bessel_moment():
    eta, tau, x = 2 / 3, 0.0113**2 * 3, (0.005**0.75 / 0.75) ** 2
    moment = (
        (2 * tau * 0.75**2) ** (2 * eta)
        * special.gamma(1 + eta)
        / special.gamma(1 - eta)
        * special.hyp1f1(-2 * eta, 1 - eta, -x / (2 * tau))
    )
    assert cms(
        Cev(alpha=0.0113, beta=0.25).smile(forward=0.005, expiry=3)
    ).variance == pytest.approx(moment - 0.005**2, rel=1e-7)


def test_fat_tails_are_reported():
    smile = FAT.smile(forward=-0.0011, expiry=1)
    limited, whole = cms(smile, limits=LIMITS), cms(smile)
    assert limited.cms_vol == pytest.approx(0.009986, abs=1e-5)
    assert whole.cms_vol > 0.036
    assert whole.tail_share > 0.9 > limited.tail_share
    assert codes(whole) == ["cms_depends_on_tails"]
    assert codes(cms(NORMAL.smile(forward=0, expiry=1))) == []


def test_divergence_is_reported():
    smile = ShiftedSabr(alpha=0.3, beta=1, rho=0, nu=0.6, method="hagan_lognormal").smile(
        forward=0.03, expiry=10
    )
    assert "cms_diverges" in codes(cms(smile))
    assert np.isnan(cms(smile).variance)
    assert cms(smile, limits=(0, 0.5)).variance > 0


@pytest.mark.parametrize(("method", "tolerance"), [("pde", 1e-4), ("monte_carlo", 0.01)])
def test_numerical_methods(method, tolerance):
    model = FreeSabr(alpha=0.02, beta=0.25, rho=0, nu=0.5)
    ours, exact = (
        cms(m.smile(forward=0.002, expiry=2), limits=LIMITS)
        for m in (replace(model, method=method), model)
    )
    assert ours.cms_vol == pytest.approx(exact.cms_vol, rel=tolerance)


@pytest.mark.parametrize(("rate", "mean_reversion"), [(-0.004, 0.0), (0.03, 0.05)])
def test_linear_terminal_swap_rate_is_quantlibs(rate, mean_reversion):
    today, days, calendar = ql.Date(15, 1, 2021), ql.SimpleDayCounter(), ql.NullCalendar()
    ql.Settings.instance().evaluationDate = today
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, rate, days, ql.Compounded, ql.Annual))
    floating = ql.IborIndex(
        "floating",
        ql.Period("1Y"),
        0,
        ql.CHFCurrency(),
        calendar,
        ql.Unadjusted,
        False,
        days,
        curve,
    )
    index = ql.SwapIndex(
        "swap",
        ql.Period("10Y"),
        0,
        ql.CHFCurrency(),
        calendar,
        ql.Period("1Y"),
        ql.Unadjusted,
        days,
        floating,
    )
    vols = ql.SwaptionVolatilityStructureHandle(
        ql.ConstantSwaptionVolatility(today, calendar, ql.Unadjusted, 0.007, days, ql.Normal)
    )
    settings = ql.LinearTsrPricerSettings()
    settings.withRateBound(-0.2, 0.2)
    pricer = ql.LinearTsrPricer(
        vols, ql.QuoteHandle(ql.SimpleQuote(mean_reversion)), curve, settings
    )
    start, end = today + ql.Period("5Y"), today + ql.Period("6Y")

    def coupon_rate(cap=1.0, floor=-1.0):
        terms = (end, 1.0, start, end, 0, index, 1.0, 0.0, cap, floor)
        coupon = ql.CappedFlooredCmsCoupon(*terms)
        coupon.setPricer(pricer)
        return coupon.rate()

    discount, strikes = (1 + rate) ** -6, [rate - 0.01, rate + 0.015]
    swap = SwapTerms(
        annuity=sum((1 + rate) ** -n for n in range(6, 16)),
        payment_discount=discount,
        tenor=10,
        payment_delay=1,
        mean_reversion=mean_reversion,
    )
    ours = cms(
        NormalSabr(alpha=0.007, rho=0, nu=0).smile(forward=rate, expiry=5),
        swap=swap,
        strikes=strikes,
    )
    assert ours.cms_rate == pytest.approx(coupon_rate(), abs=1e-9)
    np.testing.assert_allclose(
        ours.caplets / discount, [coupon_rate() - coupon_rate(cap=k) for k in strikes], atol=1e-9
    )
    np.testing.assert_allclose(
        ours.floorlets / discount,
        [coupon_rate(floor=k) - coupon_rate() for k in strikes],
        atol=1e-9,
    )


def test_caplet_is_the_mapped_payoff_under_the_density():
    smile, swap = (
        NORMAL.smile(forward=0.01, expiry=1),
        SwapTerms(annuity=9.0, payment_discount=0.98, tenor=10),
    )
    found = cms(smile, swap=swap, strikes=[0.015])
    slope, moves = found.convexity_adjustment / found.variance, np.geomspace(1e-7, 1e3, 4000)
    values = moves**2 * (1 + slope * (0.005 + moves)) * smile.distribution(0.015 + moves).densities
    assert found.caplets[0] == pytest.approx(0.98 * np.trapezoid(values, np.log(moves)), rel=1e-7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"limits": (0.01, 0.1)}, "around the forward"), ({"strikes": [0]}, "Give swap")],
)
def test_refusals(arguments, message):
    with pytest.raises(InvalidInputError, match=message):
        cms(NORMAL.smile(forward=0, expiry=1), **arguments)


@pytest.mark.parametrize(
    ("vol", "paper"), [(0.007, 0.76), (0.008, 0.52), (0.009, 0.49), (0.01, 0.58)]
)
def test_joint_fit_is_as_good_as_the_papers(vol, paper):
    fit = calibrate(MixtureSabr, **CHF_SMILE, cms_vol=vol, cms_limits=LIMITS)
    replicated = cms(fit.model.smile(forward=-0.0011, expiry=1), limits=LIMITS).cms_vol
    errors = np.append(fit.errors_bp, (replicated - vol) * 1e4)
    assert fit.rms_bp == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert fit.rms_bp <= paper
    assert "cms_below_floor" not in codes(fit)


def test_cms_vol_below_what_the_quotes_allow():
    fit = calibrate(NormalSabr, **CHF_SMILE, cms_vol=0.005)
    (message,) = (w.message for w in fit.warnings if w.code == "cms_below_floor")
    assert 55 < float(message.split("CMS vol of ")[1].split()[0]) < 65


def test_advised_limits_surround_the_forward_and_narrow_ones_warn():
    smile = NormalSabr(alpha=0.03, rho=0.2, nu=0.6).smile(forward=0.14, expiry=5.0)
    (warning,) = cms(smile).warnings
    low, high = json.loads(re.search(r"\[.*\]", warning.message)[0])
    assert (low + high) / 2 == pytest.approx(0.14, abs=0.01)
    assert cms(smile, limits=(low, high)).warnings == []
    (warning,) = cms(smile, limits=(-0.15, 0.15)).warnings
    assert warning.code == "cms_limits_too_narrow"
    assert "0.13 standard deviations" in warning.message
