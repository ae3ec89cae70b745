from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import solve_ivp
from scipy.linalg import solve_banded
from scipy.stats import norm

from pricing import (
    Cev,
    InvalidInputError,
    MethodUndefinedError,
    Numerics,
    Zabr,
    calibrate,
    check_smile,
    convert_quotes,
)
from pricing.kernels.vols.zabr import zabr_distances

MODEL = Zabr(alpha=0.08, beta=0.7, rho=-0.3, nu=0.4, gamma=0.5)
FREE = Zabr(alpha=0.02, beta=0.25, rho=0.3, nu=0.4, gamma=0.7, boundary="free")
MARKET = {"forward": 0.03, "expiry": 5.0}
STRIKES = np.array([0.005, 0.015, 0.025, 0.03, 0.04, 0.06, 0.1])


@pytest.mark.parametrize("gamma", [0.0, 0.5, 1.0, 1.3])
@pytest.mark.parametrize(
    ("method", "peer", "tolerance"),
    [
        ("short_maturity_normal", ql.ZabrShortMaturityNormalSmileSection, 1e-10),
        ("short_maturity_lognormal", ql.ZabrShortMaturityLognormalSmileSection, 1e-10),
        ("local_vol", ql.ZabrLocalVolatilitySmileSection, 2e-6),
    ],
)
def test_prices_are_quantlibs(method, peer, tolerance, gamma):
    section = peer(5.0, 0.03, [0.08, 0.7, 0.4, -0.3, gamma])
    prices = replace(MODEL, gamma=gamma, method=method).smile(**MARKET).prices(STRIKES)
    np.testing.assert_allclose(prices, [section.optionPrice(k) for k in STRIKES], atol=tolerance)


@pytest.mark.parametrize(
    ("gamma", "rho"), [(0.0, -0.99), (0.0, 0.7), (0.8, -0.99), (0.8, 0.0), (1.5, 0.0), (1.5, -0.7)]
)
@pytest.mark.parametrize("end", [-30.0, 30.0])
def test_the_distance_solves_the_printed_equation(gamma, rho, end):
    def slope(y, x):
        w, e = rho + (gamma - 2) * y, (1 - gamma) * x
        square = w * w + 1 - rho**2
        return (np.sqrt(square - (1 - rho**2) * e * e) - w * e) / square

    ys = end * np.geomspace(1e-3, 1, 12)
    (x,) = solve_ivp(slope, (0, end), [0.0], "DOP853", ys, rtol=1e-12, atol=1e-16).y
    expected = [x / ys, slope(ys, x)]
    np.testing.assert_allclose(zabr_distances(gamma, rho, -ys), expected, rtol=1e-8)


def test_one_step_with_a_constant_vol_is_bachelier():
    flat = replace(FREE, alpha=0.008, beta=0.0, nu=0.0).smile(forward=-0.002, expiry=3)
    strikes = np.linspace(-0.04, 0.04, 9)
    exact = convert_quotes(forward=-0.002, expiry=3, strikes=strikes, normal_vols=0.008)
    np.testing.assert_allclose(flat.prices(strikes), exact.prices, atol=1e-7)


def test_one_step_is_the_printed_tridiagonal_solve():
    # At gamma = 1 the local vol and the distance have closed forms.
    strikes = np.linspace(0, 1.5, 30001)
    y = 0.4 * (0.03**0.3 - strikes**0.3) / (0.08 * 0.3)
    root = np.sqrt(1 + 0.6 * y + y * y)
    depth = np.abs(np.log((root + y + 0.3) / 1.3)) / (0.4 * np.sqrt(5))
    weights = 5 * (0.08 * strikes**0.7 * root / 5e-5) ** 2
    weights *= 1 - depth * norm.sf(depth) / norm.pdf(depth)
    weights[-1] = 0
    bands = [np.roll(-weights, 1), 1 + 2 * weights, np.roll(-weights, -1)]
    calls = solve_banded((1, 1), bands, np.maximum(0.03 - strikes, 0))
    prices = replace(MODEL, gamma=1.0).smile(**MARKET).prices(STRIKES)
    np.testing.assert_allclose(prices, np.interp(STRIKES, strikes, calls), atol=1e-7)


@pytest.mark.parametrize("forward", [-0.004, 0.0, 0.01])
def test_the_free_local_vol_without_vol_of_vol_is_cev(forward):
    strikes, market = np.linspace(-0.015, 0.02, 8), {"forward": forward, "expiry": 4}
    vols = replace(FREE, nu=0.0, method="local_vol").smile(**market).normal_vols(strikes)
    exact = Cev(alpha=0.02, beta=0.25).smile(**market).normal_vols(strikes)
    np.testing.assert_allclose(vols, exact, atol=0.05e-4)


@pytest.mark.parametrize("method", ["one_step", "short_maturity_normal"])
def test_the_free_model_reflects(method):
    strikes = np.linspace(-0.015, 0.02, 8)
    own, image = (
        replace(FREE, rho=side * 0.3, method=method)
        .smile(forward=side * 0.004, expiry=3)
        .normal_vols(side * strikes)
        for side in (1, -1)
    )
    np.testing.assert_allclose(own, image, atol=0.02e-4)


def test_the_free_formula_is_the_limit_of_its_local_vol_across_zero():
    strikes, market = [-0.0008, -0.0003, 0.001], {"forward": 0.0004, "expiry": 0.01}
    formula, grid = (
        replace(FREE, nu=3.0, method=method).smile(**market).normal_vols(strikes)
        for method in ("short_maturity_normal", "local_vol")
    )
    np.testing.assert_allclose(formula, grid, rtol=0.04)


@pytest.mark.parametrize("method", Zabr.methods)
def test_a_shift_moves_the_rates(method):
    shifted = replace(MODEL, shift=0.035, method=method).smile(forward=-0.005, expiry=5)
    prices = replace(MODEL, method=method).smile(**MARKET).prices(STRIKES)
    np.testing.assert_allclose(shifted.prices(STRIKES - 0.035), prices, rtol=1e-9)


@pytest.mark.parametrize("method", ["one_step", "local_vol"])
def test_the_grids_allow_no_arbitrage(method):
    rng = np.random.default_rng(3)
    for index in range(30):
        share, rho, nu, gamma, expiry = rng.uniform([0, -0.9, 0, 0, 0.2], [1, 0.9, 0.7, 1.5, 15])
        boundary, beta = ("free", 0.45 * share) if index % 2 else ("absorbing", share)
        model = Zabr(
            alpha=0.007 / 0.02**beta, beta=beta, rho=rho, nu=nu, gamma=gamma, boundary=boundary,
            method=method,
        )  # fmt: skip
        assert check_smile(model.smile(forward=0.02, expiry=expiry)).arbitrage_free, model


def test_the_default_grid_is_wide_enough_for_a_large_gamma():
    model, wide = replace(MODEL, gamma=1.5), Numerics(points=20000, std_devs=20.0)
    vols = [model.smile(**MARKET, numerics=n).normal_vols(STRIKES) for n in (None, wide)]
    np.testing.assert_allclose(*vols, atol=0.02e-4)


def test_a_fit_with_the_free_boundary_needs_no_shift():
    market, strikes = {"forward": -0.002, "expiry": 3.0}, np.linspace(-0.015, 0.02, 8)
    vols = FREE.smile(**market).normal_vols(strikes)
    fixed = {"boundary": "free", "beta": 0.25}
    fit = calibrate("zabr", fixed=fixed, **market, strikes=strikes, normal_vols=vols)
    assert fit.model.parameters == pytest.approx(FREE.parameters, abs=2e-3)


def test_where_the_expansion_fails_there_is_a_reason():
    steep = replace(MODEL, gamma=1.8, rho=-0.7)
    with pytest.raises(MethodUndefinedError, match="Lower gamma"):
        steep.smile(**MARKET).prices(STRIKES)
    quotes = replace(steep, method="short_maturity_normal").smile(**MARKET).quote([0.03, 0.5])
    assert np.isnan(quotes.prices).tolist() == [False, True]
    assert [warning.code for warning in quotes.warnings] == ["no_positive_vol"]


def test_what_the_free_boundary_rules_out():
    with pytest.raises(InvalidInputError, match="beta below"):
        replace(MODEL, boundary="free")
    with pytest.raises(MethodUndefinedError, match="no Black vol"):
        replace(FREE, method="short_maturity_lognormal").smile(**MARKET)
