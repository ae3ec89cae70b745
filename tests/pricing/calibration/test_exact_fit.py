from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

from pricing import (
    Cev,
    Correction,
    FreeSabr,
    InvalidInputError,
    MethodUndefinedError,
    MixtureSabr,
    NormalSabr,
    Numerics,
    ShiftedSabr,
    calibrate,
    calibrate_cube,
    check_smile,
    cms,
    greeks,
    read_quotes,
)
from schemas.examples import CHF_MARKET, CHF_SMILE, MIXTURE
from tests import market
from tests.pricing.calibration.test_floor import HAGAN, STEEP, codes, ragged_smile

MARKET = {"forward": -0.0011, "expiry": 1.0}
BENT = Correction(offsets=(-0.02, -0.004, 0.003, 0.01, 0.03), slopes=(1.0, 1.6, 0.5, 1.3, 1.0))
BARE = MixtureSabr(**{name: value for name, value in MIXTURE.items() if name != "type"})


@pytest.mark.parametrize(
    ("model_type", "fixed"),
    [
        (MixtureSabr, {}),
        (NormalSabr, {}),
        (ShiftedSabr, HAGAN),
        (ShiftedSabr, {"method": "density_pde", "beta": 0.5, "shift": 0.01}),
        (FreeSabr, {"beta": 0.2}),
        (Cev, {}),
    ],
    ids=str,
)
def test_reprices_the_quotes_with_no_arbitrage(model_type, fixed):
    fit = calibrate(model_type, fixed=fixed, **CHF_SMILE, exact_fit=True)
    smile = fit.model.smile(**MARKET)
    assert smile.normal_vols(CHF_MARKET["strikes"]).tolist() == fit.normal_vols.tolist()
    np.testing.assert_allclose(fit.normal_vols, CHF_SMILE["normal_vols"], atol=1e-7)
    assert fit.rms_bp < 1e-3
    assert check_smile(smile).arbitrage_free


def test_prices_are_those_of_the_mapped_rate():
    """The definition, by quadrature over the bare model's density."""
    bare = NormalSabr(alpha=0.006, rho=0.3, nu=0.5)
    law, knots = bare.smile(forward=0.0, expiry=1.0), [-0.3, *BENT.offsets, 0.3]

    def image(rate):
        inside = [knot for knot in BENT.offsets if min(rate, 0) < knot < max(rate, 0)]
        points = np.array(sorted([0.0, rate, *inside]))
        return np.sign(rate) * np.trapezoid(np.interp(points, BENT.offsets, BENT.slopes), points)

    def mean(payoff):
        def integrand(rate):
            return payoff(image(rate)) * law.distribution(rate).densities[0]

        return sum(quad(integrand, *ends, epsabs=1e-13, limit=200)[0] for ends in pairwise(knots))

    drift, strikes = mean(lambda rate: rate), [-0.012, -0.0001, 0.0, 0.0002, 0.006, 0.04]
    expected = [mean(lambda rate, k=k: max(rate - drift - k, 0)) for k in strikes]
    found = replace(bare, correction=BENT).smile(forward=0.0, expiry=1.0).prices(strikes)
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-11)


@pytest.mark.parametrize("forward", [-0.0011, 0.0, 0.004])
def test_density_is_the_prices_second_derivative_and_keeps_the_mean(forward):
    smile = replace(BARE, correction=BENT).smile(forward=forward, expiry=1.0)
    strikes, step = np.array([-0.03, -0.011, -0.006, 0.0071, 0.013, 0.05]), 1e-5
    up, at, down = (smile.prices(strikes + move) for move in (step, 0, -step))
    law = smile.distribution(strikes)
    np.testing.assert_allclose((up - 2 * at + down) / step**2, law.densities, rtol=2e-3)
    np.testing.assert_allclose(1 + (up - down) / (2 * step), law.cdf, atol=1e-6)
    # With the right mean, the two sides' formulas meet at the forward.
    assert smile.time_values(forward - 1e-12) == pytest.approx(
        smile.time_values(forward), abs=2e-12
    )
    assert check_smile(smile).arbitrage_free


def test_slopes_of_one_change_nothing_and_a_strike_stands_alone():
    strikes = np.linspace(-0.1, 0.1, 41)
    flat = replace(BARE, correction=replace(BENT, slopes=[1.0] * 5)).smile(**MARKET)
    np.testing.assert_allclose(
        flat.prices(strikes), BARE.smile(**MARKET).prices(strikes), rtol=1e-11
    )
    smile = replace(BARE, correction=BENT).smile(**MARKET)
    assert smile.prices(strikes).tolist() == [smile.prices(strike)[0] for strike in strikes]


def test_tails_cms_and_greeks_stay_near_the_bare_models():
    exact = calibrate(MixtureSabr, **CHF_SMILE, exact_fit=True).model
    models = exact, replace(exact, correction=None)
    far = [model.smile(**MARKET).normal_vols([-0.5, 0.5]) for model in models]
    np.testing.assert_allclose(*far, rtol=0.01)
    np.testing.assert_allclose(*(cms(model.smile(**MARKET)).cms_vol for model in models), rtol=0.05)
    found, bare = (greeks(model, **CHF_MARKET) for model in models)
    np.testing.assert_allclose(found.delta, bare.delta, atol=0.05)
    up, down = (
        exact.smile(forward=-0.0011 + move, expiry=1.0).prices(CHF_MARKET["strikes"])
        for move in (1e-7, -1e-7)
    )
    np.testing.assert_allclose(found.delta, (up - down) / 2e-7, atol=1e-5)
    assert np.isfinite([found.gamma, found.vega, found.theta]).all()


def test_monte_carlo_prices_the_corrected_model_too():
    exact = replace(BARE, correction=BENT)
    sampled = replace(exact, method="monte_carlo").smile(
        **MARKET, numerics=Numerics(paths=20_000, steps=32)
    )
    quotes = sampled.quote(CHF_MARKET["strikes"])
    gaps = quotes.prices - exact.smile(**MARKET).prices(CHF_MARKET["strikes"])
    assert (np.abs(gaps) < 5 * quotes.standard_errors).all()


@pytest.mark.parametrize("smile", [STEEP, *map(ragged_smile, range(8))], ids=lambda _: "")
def test_comes_near_the_floor(smile):
    fit = calibrate(MixtureSabr, **smile, exact_fit=True)
    assert fit.arbitrage_floor_bp - 1e-6 <= fit.rms_bp < fit.arbitrage_floor_bp + 0.3
    assert check_smile(
        fit.model.smile(forward=smile["forward"], expiry=smile["expiry"])
    ).arbitrage_free


def test_an_unsound_formula_gives_way_and_keeps_its_barrier():
    point, strikes = {"forward": 0.02, "expiry": 10.0}, np.linspace(0.0, 0.05, 6)
    hagan = ShiftedSabr(alpha=0.03, rho=-0.2, nu=0.35, **HAGAN).smile(**point)
    assert not check_smile(hagan).arbitrage_free
    quotes = {"strikes": strikes, "normal_vols": hagan.normal_vols(strikes)}
    fit = calibrate(ShiftedSabr, fixed=HAGAN, **point, **quotes, exact_fit=True)
    assert (fit.model.method, codes(fit)) == ("density_pde", ["method_changed"])
    smile = fit.model.smile(**point)
    assert fit.rms_bp < 1e-3
    assert check_smile(smile).arbitrage_free
    assert smile.distribution(0.0).point_masses[0].location == -0.03


@pytest.mark.parametrize(
    ("offsets", "slopes", "message"),
    [
        ([0], [1], "from 2"),
        ([0, 1], [1], "from 2"),
        ([1, 0], [1, 1], "rise"),
        ([0, 1], [1, 0], "slopes is 0"),
    ],
)
def test_a_bad_correction_is_refused(offsets, slopes, message):
    with pytest.raises(InvalidInputError, match=message):
        Correction(offsets, slopes)


def test_reflection_is_refused():
    quotes = {
        "forward": 0.01,
        "expiry": 1.0,
        "strikes": [0.01, 0.02],
        "normal_vols": [0.005, 0.006],
    }
    with pytest.raises(MethodUndefinedError, match="Reflection"):
        calibrate(Cev, fixed={"boundary": "reflecting"}, **quotes, exact_fit=True)


@pytest.mark.parametrize("path", [*market.CUBES, *market.USD_CUBE], ids=lambda path: path.stem)
def test_real_cubes(path):
    quotes = read_quotes(path)
    cube = calibrate_cube(MixtureSabr, replace(quotes, smiles=quotes.smiles[::5]), exact_fit=True)
    for node in cube.nodes:
        if node.arbitrage_floor_bp:
            assert node.rms_bp < node.arbitrage_floor_bp + 0.3
        else:
            assert np.abs(node.errors_bp).max() < 0.05
        assert check_smile(
            node.model.smile(forward=node.forward, expiry=node.expiry)
        ).arbitrage_free
