"""The later expansions, against QuantLib, their limits and the true model."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from pricing import Cev, NormalSabr, Numerics, ShiftedSabr, price_many

MODEL = ShiftedSabr(alpha=0.05, beta=0.5, rho=-0.4, nu=0.5)
FORWARD, STRIKES = 0.04, np.array([0.025, 0.032, 0.0399, 0.04, 0.05, 0.06])
FORMULAS = ["hagan_2002_normal", "floch_kennedy_linear", "obloj", "hagan_2016", "paulot"]


def smile(method, expiry=2.0, numerics=None, **changes):
    model = replace(MODEL, method=method, **changes)
    return model.smile(forward=FORWARD, expiry=expiry, numerics=numerics)


def random_markets():
    rng = np.random.default_rng(5)
    for _ in range(40):
        beta, rho, nu, rate, expiry = rng.uniform(
            [0, -0.9, 0.1, 0.02, 0.1], [0.95, 0.9, 0.6, 0.06, 5]
        )
        alpha, shift = 0.007 / rate**beta, rng.choice([0.0, 0.03])
        model = ShiftedSabr(alpha=alpha, beta=beta, rho=rho, nu=nu, shift=shift)
        yield model, rate - shift, expiry, (rate, expiry, alpha, beta, nu, rho)


def test_the_2002_normal_formula_is_quantlibs():
    for model, forward, expiry, peers in random_markets():
        rates = peers[0] * np.array([0.5, 0.9, 1.0, 1.1, 2.5])
        own = replace(model, method="hagan_2002_normal").smile(forward=forward, expiry=expiry)
        expected = [ql.sabrVolatility(rate, *peers, ql.Normal) for rate in rates]
        np.testing.assert_allclose(own.normal_vols(rates - model.shift), expected, rtol=1e-13)


def test_the_linear_floch_kennedy_is_quantlibs():
    for model, forward, expiry, peers in random_markets():
        rates = peers[0] * np.array([0.5, 0.8, 1.0, 1.2, 2.5, 1.002])
        own = replace(model, method="floch_kennedy_linear").smile(forward=forward, expiry=expiry)
        vols = own.black_vols(rates - model.shift, black_shift=model.shift)
        expected = [ql.sabrFlochKennedyVolatility(rate, *peers) for rate in rates]
        np.testing.assert_allclose(vols[:-1], expected[:-1], rtol=1e-11)
        # Within 0.25% of the money QuantLib takes a parabola in place of the formula.
        assert vols[-1] == pytest.approx(expected[-1], abs=1e-7)


def test_obloj_is_hagan_at_beta_one():
    own, hagan = (smile(m, beta=1.0, alpha=0.25) for m in ("obloj", "hagan_lognormal"))
    np.testing.assert_allclose(own.prices(STRIKES), hagan.prices(STRIKES), rtol=1e-13)


def error(method, expiry):
    truth = smile("pde", expiry, Numerics(points=256, steps=192)).normal_vols(STRIKES)
    return 1e4 * np.abs(smile(method, expiry).normal_vols(STRIKES) - truth).max()


@pytest.mark.parametrize(
    ("method", "bp"), [("obloj", 1.1), ("hagan_2016", 0.45), ("paulot", 0.005)]
)
def test_near_the_true_model_at_six_months(method, bp):
    assert error(method, 0.5) < bp


def test_paulots_error_falls_like_the_cube_of_the_expiry():
    assert 7 < error("paulot", 2.0) / error("paulot", 1.0) < 11


def test_paulot_is_the_exact_normal_model_to_second_order():
    strikes = FORWARD + np.linspace(-0.004, 0.004, 17)
    exact = NormalSabr(alpha=0.01, rho=0.6, nu=0.5).smile(forward=FORWARD, expiry=0.04)
    own = smile("paulot", 0.04, alpha=0.01, beta=0.0, rho=0.6)
    np.testing.assert_allclose(own.normal_vols(strikes), exact.normal_vols(strikes), rtol=1e-8)


@pytest.mark.parametrize("nu", [0.0, 1e-9])
@pytest.mark.parametrize("rho", [0.0, -0.7])
def test_paulot_without_vol_of_vol_is_cev(rho, nu):
    cev = Cev(alpha=0.05, beta=0.5, boundary="absorbing").smile(forward=FORWARD, expiry=0.5)
    vols = smile("paulot", 0.5, rho=rho, nu=nu).normal_vols(STRIKES)
    np.testing.assert_allclose(vols, cev.normal_vols(STRIKES), rtol=2e-7)


def test_paulot_is_smooth_across_its_bridge():
    vols = smile("paulot", 5.0).normal_vols(np.linspace(0.036, 0.044, 801))
    assert np.abs(np.diff(vols, 3)).max() < 1e-10


def test_the_barrier_correction_is_exact_for_a_normal_rate():
    model = ShiftedSabr(alpha=0.008, beta=0, rho=0, nu=0, shift=0.02, method="hagan_2016_barrier")
    strikes = np.array([1e-5, 0.005, 0.01, 0.04])
    cev = Cev(alpha=0.008, beta=0.0, boundary="absorbing").smile(forward=0.01, expiry=4)
    prices = model.smile(forward=-0.01, expiry=4).prices(strikes - 0.02)
    np.testing.assert_allclose(prices, cev.prices(strikes), rtol=1e-10)
    assert prices[1] == pytest.approx(0.00769281645218921, abs=1e-12)  # QuantLib's CEV engine


@pytest.mark.parametrize("method", FORMULAS)
def test_many_cases_at_once_are_each_smile(method):
    nus, expiries = np.array([[0.0], [0.3], [0.9]]), np.array([[0.5], [1.0], [2.0]])
    arguments = MODEL.parameters | {"nu": nus, "method": method}
    found = price_many("shifted", forward=FORWARD, expiry=expiries, strike=STRIKES, **arguments)
    expected = [smile(method, t, nu=nu).prices(STRIKES) for nu, t in np.hstack([nus, expiries])]
    np.testing.assert_allclose(found.prices, expected, rtol=1e-12)
