from dataclasses import replace

import numpy as np
import pytest

from pricing import (
    Cev,
    InvalidInputError,
    MethodUndefinedError,
    MixtureSabr,
    Model,
    NormalSabr,
    PricingError,
    ShiftedSabr,
    Tails,
    Zabr,
    calibrate,
    calibrate_cube,
    check_smile,
    cms,
    greeks,
    looking_back,
    price_many,
    read_quotes,
)
from schemas.examples import CHF_SMILE, MIXTURE

HAGAN = ShiftedSabr(alpha=0.05, beta=0.5, rho=-0.25, nu=0.5, method="hagan_lognormal")
MARKET = {"forward": 0.05, "expiry": 2.0}
RIGHT, LEFT = Tails(right_cutoff=0.1, right_index=4), Tails(left_cutoff=0.02, left_index=2)
BOTH = replace(RIGHT, left_cutoff=0.02, left_index=2)
CORES = [
    HAGAN,
    replace(HAGAN, method="pde"),
    Zabr(**HAGAN.parameters, gamma=0.7),
    NormalSabr(alpha=0.012, rho=0.2, nu=0.5),
    replace(Model.from_json(MIXTURE), alpha2=0.012),
    Cev(alpha=0.04, beta=0.3, boundary="reflecting"),
]


def test_the_right_tail_is_stratas():
    # Strata's test has 5.427104e-5, from a slip in its second derivative of Hagan's vol.
    (call,) = replace(HAGAN, tails=RIGHT).smile(**MARKET).prices([0.12])
    assert call == pytest.approx(5.427104e-5, abs=5e-9)


@pytest.mark.parametrize(
    ("core", "tails"), [*((core, RIGHT) for core in CORES), *((core, LEFT) for core in CORES[:3])]
)
def test_a_tail_joins_smoothly_and_leaves_the_body(core, tails):
    own, bare = replace(core, tails=tails).smile(**MARKET), core.smile(**MARKET)
    for kind in ("call", "put"):
        body = [0.02, 0.05, 0.1]
        expected = bare.prices(body, option_type=kind)
        np.testing.assert_allclose(own.prices(body, option_type=kind), expected, rtol=1e-12)
    across = (tails.right_cutoff or tails.left_cutoff) + np.array([-1e-9, 1e-9])
    law = own.distribution(across)
    for values in (own.time_values(across), law.cdf, law.densities):
        assert values[1] == pytest.approx(values[0], rel=1e-5)


def test_the_tails_have_their_powers_and_their_own_derivatives():
    smile = replace(HAGAN, tails=BOTH).smile(**MARKET)
    low, lower, high, higher = np.log(smile.time_values([1e-8, 1e-9, 1e5, 1e6]))
    assert [low - lower, high - higher] == pytest.approx(np.log([1e2, 1e4]), rel=1e-5)
    strikes, step = np.array([0.004, 0.015, 0.11, 0.4]), 1e-5
    down, here, up = (smile.time_values(strikes + move) for move in (-step, 0, step))
    law = smile.distribution(strikes)
    np.testing.assert_allclose(law.densities, (up + down - 2 * here) / step**2, rtol=1e-5)
    np.testing.assert_allclose(law.cdf - (strikes > 0.05), (up - down) / (2 * step), rtol=1e-5)
    assert check_smile(smile).arbitrage_free


def test_a_left_index_of_one_leaves_a_mass_at_the_barrier():
    model = replace(HAGAN, shift=0.01, tails=Tails(left_cutoff=0.01, left_index=1))
    smile = model.smile(forward=0.04, expiry=2)
    (barrier,) = smile.distribution([0.0]).point_masses
    assert barrier.location == -0.01
    assert barrier.mass == pytest.approx(smile.time_values([-0.01 + 1e-9])[0] / 1e-9, rel=1e-5)


def test_greeks_and_arrays_see_the_tails():
    model, strikes = replace(HAGAN, tails=BOTH), np.array([0.01, 0.05, 0.2])
    down, up = (model.smile(forward=0.05 + h, expiry=2).prices(strikes) for h in (-1e-5, 1e-5))
    found = greeks(model, **MARKET, strikes=strikes)
    np.testing.assert_allclose(found.delta, (up - down) / 2e-5, rtol=1e-5)
    many = price_many("shifted", **MARKET, strike=strikes, **vars(model))
    np.testing.assert_allclose(many.prices, found.prices, rtol=1e-12)
    assert Model.from_json(model.to_json()) == model


def test_a_tail_that_is_not_convex_is_refused_at_any_strike():
    steep = replace(HAGAN, rho=-0.7, nu=0.4, tails=Tails(left_cutoff=0.01, left_index=2))
    with pytest.raises(MethodUndefinedError, match="left tail is not convex"):
        steep.smile(forward=0.05, expiry=7).prices([0.05])


@pytest.mark.parametrize(
    ("core", "tails", "cause"),
    [
        (CORES[3], LEFT, "absorbing barrier"),
        (HAGAN, {"right_cutoff": 0.04, "right_index": 3}, "above the forward"),
        (HAGAN, {"left_cutoff": -0.01, "left_index": 3}, "between the barrier"),
        (HAGAN, {"left_cutoff": 0.01, "left_index": 0.5}, "at least 1"),
        (HAGAN, {"left_cutoff": 0.01}, "together"),
        (HAGAN, {"right_cutoff": 0.1}, "Give right_index"),
        (HAGAN, {}, "Give right_cutoff"),
        (HAGAN, {"mu": 3}, "Tails have"),
    ],
)
def test_bad_tails_name_the_cause(core, tails, cause):
    with pytest.raises(InvalidInputError, match=cause):
        replace(core, tails=tails).smile(**MARKET).prices([0.05])


def test_what_cannot_keep_tails_refuses_them():
    with pytest.raises(MethodUndefinedError, match="no density"):
        replace(HAGAN, method="monte_carlo", tails=RIGHT).smile(**MARKET)
    with pytest.raises(PricingError, match="with tails"):
        looking_back(replace(HAGAN, tails=RIGHT), start=1.0, end=1.25)
    with pytest.raises(InvalidInputError, match="takes no tails"):
        calibrate_cube("normal", read_quotes("examples/synthetic_vols.csv"), fixed={"tails": RIGHT})


@pytest.mark.parametrize("exact_fit", [False, True])
def test_the_index_is_fitted_to_a_cms_quote(exact_fit):
    bare = calibrate(MixtureSabr, **CHF_SMILE, exact_fit=exact_fit)
    planted = replace(bare.model, tails=Tails(right_cutoff=0.03, right_index=2.5))
    quote = cms(planted.smile(forward=-0.0011, expiry=1)).cms_vol
    fixed = {"tails": {"right_cutoff": 0.03}}
    fit = calibrate(MixtureSabr, **CHF_SMILE, fixed=fixed, cms_vol=quote, exact_fit=exact_fit)
    assert fit.model.tails.right_index == pytest.approx(2.5, abs=1e-3)
    assert abs(fit.cms_error_bp) < 1e-3
    np.testing.assert_array_equal(fit.errors_bp, bare.errors_bp)


def test_a_cms_quote_that_no_tail_meets_is_said_to_be_missed():
    fit = calibrate(NormalSabr, **CHF_SMILE, fixed={"tails": {"right_cutoff": 0.03}}, cms_vol=0.02)
    assert fit.at_bounds == ["right_index"]
    assert fit.cms_error_bp < -50
    assert "at_bound" in [warning.code for warning in fit.warnings]


@pytest.mark.parametrize(
    ("tails", "options", "cause"),
    [
        ({"right_cutoff": 0.01, "right_index": 3}, {}, "among the quotes"),
        ({"right_cutoff": 0.03}, {}, "either right_index or cms_vol"),
        ({"right_cutoff": 0.03, "right_index": 3}, {"cms_vol": 0.007}, "either"),
    ],
)
def test_a_fit_refuses_tails_that_it_could_not_honour(tails, options, cause):
    with pytest.raises(InvalidInputError, match=cause):
        calibrate(NormalSabr, **CHF_SMILE, fixed={"tails": tails}, **options)


def test_over_the_wire(service):
    model = {"type": "normal", "tails": {"right_cutoff": 0.03}}
    fit = service.post("/v1/calibrate", json=CHF_SMILE | {"model": model, "cms_vol": 0.0074}).json()
    asked = {"model": fit["model"], "forward": -0.0011, "expiry": 1.0}
    assert service.post("/v1/cms", json=asked).json()["cms_vol"] == pytest.approx(0.0074, abs=1e-7)
    asked["strikes"] = [0.1]
    expected = Model.from_json(fit["model"]).smile(forward=-0.0011, expiry=1).prices([0.1]).tolist()
    assert service.post("/v1/price", json=asked).json()["prices"] == expected
    batch = service.post("/v1/price/batch", json={"requests": [asked] * 40}).json()
    assert batch["results"][0]["prices"] == expected
