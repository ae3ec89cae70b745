from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Event

import numpy as np
import pytest
from scipy.integrate import quad

from pricing import Cev, FreeSabr, LambdaSabr, NormalSabr, Numerics, ShiftedSabr
from tests import sweep
from tests.pricing.models.test_properties import rule_between

FREE = FreeSabr(alpha=0.02, beta=0.25, rho=0.5, nu=0.5)
SHIFTED = ShiftedSabr(alpha=0.04, beta=0.5, rho=-0.4, nu=0.5, shift=0.02)
REVERTING = LambdaSabr(**vars(SHIFTED), kappa=0.7, theta=0.06)


@pytest.mark.parametrize("kind", sweep.EXACT_GRID_KINDS + sweep.REFINED_GRID_KINDS)
def test_within_a_tenth_of_a_basis_point(kind):
    rng = np.random.default_rng(4)
    for _ in range(25 if kind in sweep.EXACT_GRID_KINDS else 5):
        assert sweep.grid_error(rng, kind)[0] < 0.1


def test_reversion_without_vol_of_vol_is_a_change_of_clock():
    variance = quad(lambda t: (0.06 - 0.02 * np.exp(-0.7 * t)) ** 2, 0, 5)[0]
    cev = Cev(alpha=np.sqrt(variance / 5), beta=0.5, boundary="absorbing")
    strikes = np.linspace(-0.015, 0.04, 12)
    vols = replace(REVERTING, nu=0).smile(forward=0, expiry=5).normal_vols(strikes)
    np.testing.assert_allclose(
        vols, cev.smile(forward=0.02, expiry=5).normal_vols(strikes + 0.02), atol=1e-7
    )


def test_no_reversion_is_shifted_sabr():
    one, other = (
        m.smile(forward=0, expiry=5).prices([-0.01, 0.02])
        for m in (replace(REVERTING, kappa=0), replace(SHIFTED, method="pde"))
    )
    assert one.tolist() == other.tolist()


@pytest.mark.parametrize(
    ("model", "method"),
    [(m, method) for m in (FREE, SHIFTED) for method in ("pde", "density_pde")]
    + [
        (REVERTING, "pde"),
        (SHIFTED, "asymptotic_density"),
        (replace(SHIFTED, alpha=0.2, beta=1), "pde"),
    ],
    ids=lambda value: getattr(value, "type", value),
)
@pytest.mark.parametrize("forward", [-0.002, 0.01])
def test_density_keeps_mass_and_mean_and_gives_the_prices(model, method, forward):
    one_grid = Numerics(points=128, steps=96) if method == "pde" else None
    smile = replace(model, method=method).smile(forward=forward, expiry=3.0, numerics=one_grid)
    edges = np.unique(
        np.concatenate(
            [law.rates - getattr(model, "shift", 0) for _, law in smile.pricer._laws]
            + [[0.0, 0.013]]
        )
    )
    rates, weights = rule_between(edges)
    law = smile.distribution(rates)
    assert "negative_density" not in [w.code for w in law.warnings]
    masses = np.append(law.densities * weights, [m.mass for m in law.point_masses])
    rates = np.append(rates, [m.location for m in law.point_masses])
    assert masses.sum() == pytest.approx(1, abs=1e-7)
    assert masses @ rates == pytest.approx(forward, abs=1e-8)
    assert masses @ np.maximum(rates - 0.013, 0) == pytest.approx(smile.prices(0.013)[0], rel=1e-6)
    assert masses[rates < 0.013].sum() == pytest.approx(smile.distribution(0.013).cdf[0], abs=1e-7)


@pytest.mark.parametrize(
    "model",
    [NormalSabr(alpha=0.006, rho=0.7, nu=0.6), replace(FREE, rho=0), replace(SHIFTED, rho=0)],
    ids=lambda m: m.type,
)
def test_distribution_is_the_exact_one(model):
    strikes = np.linspace(-0.0151, 0.03, 60)
    solved, exact = (
        replace(model, method=m).smile(forward=0.003, expiry=4).distribution(strikes)
        for m in ("pde", "analytic")
    )
    np.testing.assert_allclose(solved.densities, exact.densities, rtol=0.01)
    np.testing.assert_allclose(solved.cdf, exact.cdf, atol=1e-4)
    for point in exact.point_masses:
        assert (solved.point_masses[0].location, solved.point_masses[0].mass) == pytest.approx(
            (point.location, point.mass), abs=1e-4
        )


@pytest.mark.parametrize("name", ["forward", "alpha", "beta", "rho", "nu", "expiry"])
def test_smooth_in_its_inputs(name):
    def vol(bump):
        inputs = vars(FREE) | {"method": "pde", "forward": 0.006, "expiry": 2.0}
        inputs[name] *= 1 + bump
        market = {key: inputs.pop(key) for key in ("forward", "expiry")}
        return FreeSabr(**inputs).smile(**market).normal_vols(0.01)[0] * 1e4

    bumps = np.linspace(-0.05, 0.05, 21)
    vols = [vol(bump) for bump in bumps]
    assert np.abs(np.polynomial.Polynomial.fit(bumps, vols, 5)(bumps) - vols).max() < 2e-4


def test_prices_are_smooth_where_one_grid_gives_way_to_the_next():
    rhos = np.linspace(0.45, 0.75, 61)
    models = [NormalSabr(alpha=0.007, rho=rho, nu=0.6) for rho in rhos]
    smiles = [replace(m, method="pde").smile(forward=0.0, expiry=2.0) for m in models]
    assert {smile.numerics.points for smile in smiles} == {64, 96}
    exact = [model.smile(forward=0.0, expiry=2.0).normal_vols(-0.015)[0] for model in models]
    errors = 1e4 * (np.ravel([smile.normal_vols(-0.015) for smile in smiles]) - exact)
    assert np.abs(np.diff(errors, 2)).max() < 0.1 * np.ptp(errors)
    for smile in smiles[::4]:  # What it says that it used gives the same bits again.
        again = smile.model.smile(forward=0.0, expiry=2.0, numerics=smile.numerics)
        assert again.prices(0.01) == smile.prices(0.01)
        assert again.warnings == ()


@pytest.mark.parametrize("tolerance_bp", [0.005, 0.05, 1.0])
def test_the_grid_is_chosen_for_the_tolerance(tolerance_bp):
    model, strikes = NormalSabr(alpha=0.01, rho=0.7, nu=0.5), np.linspace(-0.04, 0.04, 9)
    numerics = Numerics(tolerance_bp=tolerance_bp)
    quotes = (
        replace(model, method="pde").smile(forward=0, expiry=4, numerics=numerics).quote(strikes)
    )
    error = 1e4 * np.abs(quotes.normal_vols - model.smile(forward=0, expiry=4).normal_vols(strikes))
    assert 0.03 * tolerance_bp < error.max() < tolerance_bp
    assert quotes.warnings == []


def test_named_points_or_steps_keep_the_others_usual_count():
    for given, used in [({"points": 48}, (48, 96)), ({"steps": 20}, (128, 20))]:
        numerics = FREE.smile(forward=0.01, expiry=1, numerics=Numerics(**given)).numerics
        assert (numerics.points, numerics.steps, numerics.tolerance_bp) == (*used, None)


def test_coarse_grid_owns_up_to_its_error():
    model, strikes = NormalSabr(alpha=0.01, rho=0.9, nu=1.0), [-0.015, 0.0, 0.02]
    coarse = replace(model, method="pde").smile(
        forward=0, expiry=1, numerics=Numerics(points=32, steps=16)
    )
    quotes = coarse.quote(strikes)
    error = np.abs(quotes.normal_vols - model.smile(forward=0, expiry=1).normal_vols(strikes)) * 1e4
    assert 0.1 < error.max() < 2 * quotes.error_estimates_bp.max()
    assert [w.code for w in quotes.warnings] == ["large_error_estimate"]


def test_strike_beyond_the_grid_has_a_price_but_no_vol():
    quotes = (
        replace(SHIFTED, nu=0.1, method="pde")
        .smile(forward=0, expiry=0.1)
        .quote([-0.03, -0.019, 0.5])
    )
    assert quotes.prices.tolist() == [0.03, 0.019, 0.0]
    np.testing.assert_array_equal(quotes.normal_vols, [0, np.nan, np.nan])
    assert [w.code for w in quotes.warnings] == ["beyond_grid"]


def test_asymptotic_density_converges_to_the_true_model_at_first_order():
    def error(expiry):
        strikes = 0.0057 * expiry**0.5 * np.linspace(-2, 2, 9)
        ours, true = (
            replace(SHIFTED, rho=-0.8, method=m).smile(forward=0, expiry=expiry)
            for m in ("asymptotic_density", "pde")
        )
        return np.abs(ours.normal_vols(strikes) - true.normal_vols(strikes)).max() * 1e4

    assert error(0.1) < 0.3 * error(0.4) < 0.3


def test_one_solve_does_not_hold_up_another():
    slow, quick = (replace(SHIFTED, method="pde").smile(forward=0, expiry=1) for _ in range(2))
    entered, released, solve = Event(), Event(), slow.pricer._solve
    slow.pricer._solve = lambda: (entered.set(), released.wait(60), solve())[-1]
    with ThreadPoolExecutor(2) as pool:
        held = pool.submit(slow.prices, 0.0)
        entered.wait(60)
        try:
            price = pool.submit(quick.prices, 0.0).result(30)
        finally:
            released.set()
        assert held.result() == price


def test_thin_upper_tail_at_the_corner_of_the_range():
    model = ShiftedSabr(
        alpha=0.01 / 0.04**0.77, beta=0.77, rho=-0.9, nu=(4 / 30) ** 0.5, shift=0.03, method="pde"
    )
    strikes = 0.01 + 0.01 * 30**0.5 * np.linspace(0, 2, 5)
    default, fine = (
        model.smile(forward=0.01, expiry=30, numerics=n)
        for n in (None, Numerics(points=320, steps=400))
    )
    np.testing.assert_allclose(default.normal_vols(strikes), fine.normal_vols(strikes), atol=1e-5)


@pytest.mark.parametrize("beta", [0.1, 0.3, 0.45, 0.499])
@pytest.mark.parametrize("time", [6, 8, 12, 14, 18, 24])
def test_beyond_its_range_a_price_is_as_good_as_it_says_or_missing(time, beta):
    model = FreeSabr(alpha=0.008 / 0.025**beta, beta=beta, rho=0, nu=(time / 15) ** 0.5)
    market, strikes = {"forward": 0.025, "expiry": 15}, [0.005, 0.025, 0.045]
    quotes = replace(model, method="pde").smile(**market).quote(strikes)
    errors = 1e4 * np.abs(quotes.normal_vols - model.smile(**market).normal_vols(strikes))
    if np.isnan(quotes.error_estimates_bp).any():
        assert time > 12
        assert any("swamps" in warning.message for warning in quotes.warnings)
    else:
        assert (errors < 2 * quotes.error_estimates_bp).all()
        assert quotes.normal_vols.max() < 2 * model.smile(**market).normal_vols(strikes).max()


@pytest.mark.parametrize("alpha", np.linspace(0.045, 0.049, 9))
def test_map_warns_where_the_pde_cannot_check_it(alpha):
    model = FreeSabr(alpha=alpha, beta=0.499, rho=0.618, nu=0.98, method="analytic")
    smile = model.smile(forward=0.02, expiry=25)
    assert "inaccurate_approximation" in [w.code for w in smile.quote([0.01, 0.03]).warnings]


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("nu", [0.0, 1e-300, 0.3])
def test_a_correlation_one_rounding_from_certainty_prices_as_the_limit(sign, nu):
    nearest, near = (
        replace(FREE, rho=sign * rho, nu=nu, method="pde")
        .smile(forward=0.01, expiry=1)
        .normal_vols([0.005, 0.01, 0.015])
        for rho in (np.nextafter(1, 0), 0.9999)
    )
    np.testing.assert_allclose(nearest, near, atol=0.01e-4)
