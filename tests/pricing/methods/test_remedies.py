"""Collocation and Doust's density, and what every method of the two shifted tables must do."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad

from pricing import MethodUndefinedError, ShiftedSabr, Zabr, calibrate, check_smile, cms, greeks

STEEP = ShiftedSabr(alpha=0.05, beta=0.5, rho=-0.7, nu=0.4)
MARKET = {"forward": 0.05, "expiry": 7.0}
SOUND = ["collocation", "collocation_cubic", "doust"]
LATER = [
    "hagan_2002_normal", "floch_kennedy_linear", "obloj", "hagan_2016", "hagan_2016_barrier",
    "paulot", *SOUND, *Zabr.methods,
]  # fmt: skip


@pytest.mark.parametrize("method", ["collocation", "collocation_cubic"])
def test_collocation_has_the_mass_the_mean_and_the_prices_of_its_density(method):
    smile = replace(STEEP, method=method).smile(**MARKET)

    def mean(payoff, low):
        def integrand(rate):
            return payoff(rate) * smile.distribution([rate]).densities[0]

        return quad(integrand, low, 3, points=[0.1, 0.3], epsabs=1e-11)[0]

    barrier, _ = smile.distribution([0.0]).point_masses
    assert (barrier.location, barrier.mass + mean(lambda _: 1, 0)) == (
        0,
        pytest.approx(1, abs=1e-8),
    )
    assert mean(lambda rate: rate, 0) == pytest.approx(0.05, abs=1e-9)
    for strike in (0.01, 0.08):
        call = mean(lambda rate, strike=strike: rate - strike, strike)
        assert smile.prices([strike])[0] == pytest.approx(call, abs=1e-9)


def test_collocation_of_a_lognormal_rate_is_black():
    model = ShiftedSabr(alpha=0.2, beta=1.0, rho=0.0, nu=0.0, method="collocation")
    # These strikes span the points, beyond which the polynomial only extrapolates.
    vols = model.smile(forward=0.03, expiry=1).black_vols([0.025, 0.03, 0.04], black_shift=0)
    np.testing.assert_allclose(vols, 0.2, atol=1e-5)


def doust_and_peer(forward, expiry, alpha, beta, rho, nu):
    model = ShiftedSabr(alpha=alpha, beta=beta, rho=rho, nu=nu, method="doust")
    peer = ql.NoArbSabrSmileSection(expiry, forward, [alpha, beta, nu, rho])
    return model.smile(forward=forward, expiry=expiry), peer


@pytest.mark.parametrize(
    "case",
    [
        (0.0488, 1.0, 0.026, 0.5, -0.1, 0.4),
        (0.03, 10.0, 0.0606, 0.5, -0.25, 0.4),
        (0.03, 5.0, 0.15, 0.8, 0.5, 0.3),
    ],
)
def test_doust_is_quantlibs_given_its_mass_at_the_barrier(case):
    smile, peer = doust_and_peer(*case)
    smile.pricer.absorbed_mass = lambda: 1 - peer.digitalOptionPrice(1e-12)
    strikes = case[0] * np.array([0.2, 0.7, 1.0, 1.3, 2.5])
    expected = [peer.optionPrice(strike) for strike in strikes]
    np.testing.assert_allclose(smile.prices(strikes), expected, atol=5e-6)


def test_dousts_mass_at_the_barrier_is_the_true_models():
    model, market = replace(STEEP, rho=0.0), {"forward": 0.02, "expiry": 10.0}
    own, exact = (
        replace(model, method=method).smile(**market).distribution([0.01]).point_masses[0]
        for method in ("doust", "analytic")
    )
    assert (own.location, own.mass) == (0, pytest.approx(exact.mass, abs=5e-4))


def test_doust_refuses_a_lognormal_rate():
    with pytest.raises(MethodUndefinedError, match="beta of at most"):
        replace(STEEP, beta=1.0, method="doust").smile(**MARKET)


@pytest.mark.parametrize("method", SOUND)
def test_no_arbitrage_where_hagan_has_some(method):
    rng, unsound = np.random.default_rng(2), 0
    for _ in range(25):
        beta, rho, wings, expiry = rng.uniform([0.1, -0.6, 0.3, 0.25], [0.9, 0.6, 1.0, 15])
        model = ShiftedSabr(
            alpha=0.006 / 0.035**beta, beta=beta, rho=rho, nu=wings / expiry**0.5, shift=0.03
        )
        market = {"forward": 0.005, "expiry": expiry}
        unsound += not check_smile(model.smile(**market)).arbitrage_free
        assert check_smile(replace(model, method=method).smile(**market)).arbitrage_free, model
    assert unsound > 5


def test_a_grids_rounding_of_tiny_prices_is_no_arbitrage():
    model = ShiftedSabr(
        alpha=0.024595, beta=0.445, rho=0.4154, nu=0.956, shift=0.03, method="doust"
    )
    assert check_smile(model.smile(forward=0.010462, expiry=0.39767)).arbitrage_free


@pytest.mark.parametrize("method", LATER)
def test_each_has_fits_greeks_and_cms(method):
    fixed = {"beta": 0.5, "shift": 0.03, "method": method}
    kind, fixed = (Zabr, fixed | {"gamma": 0.8}) if method in Zabr.methods else (ShiftedSabr, fixed)
    model, strikes = kind(alpha=0.035, rho=-0.2, nu=0.35, **fixed), np.linspace(-0.005, 0.025, 7)
    market = {"forward": 0.01, "expiry": 2.0}
    smile = model.smile(**market)

    fit = calibrate(
        kind, fixed=fixed, **market, strikes=strikes, normal_vols=smile.normal_vols(strikes)
    )
    assert fit.model.parameters == pytest.approx(model.parameters, abs=1e-4)

    down, up = (model.smile(forward=0.01 + h, expiry=2).prices(strikes) for h in (-2e-4, 2e-4))
    found = greeks(smile, strikes=strikes)
    np.testing.assert_allclose(found.delta, (up - down) / 4e-4, atol=2e-4)
    np.testing.assert_allclose(found.gamma, (up + down - 2 * found.prices) / 4e-8, rtol=0.02)

    rates = np.linspace(-0.02, 0.06, 8001)
    variance = 2 * np.trapezoid(smile.time_values(rates), rates)
    assert cms(smile, limits=(-0.02, 0.06)).variance == pytest.approx(variance, rel=1e-5)
