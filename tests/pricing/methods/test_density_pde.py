from dataclasses import replace

import numpy as np
import pytest

from pricing import FreeSabr, InvalidInputError, NormalSabr, Numerics, ShiftedSabr
from pricing.kernels.engines.weighted_spline import CALL_VALUE, LOWER_TAIL, PUT_VALUE, UPPER_TAIL
from pricing.methods.grids.time_schemes import SCHEMES

# Hagan's example, and the extreme case of Le Floc'h and Kennedy's slides.
HAGAN = ShiftedSabr(alpha=0.35, beta=0.25, rho=-0.1, nu=1.0, method="density_pde")
EXTREME = ShiftedSabr(alpha=1.0, beta=0.3, rho=0.9, nu=1.0, method="density_pde")
FREE = FreeSabr(alpha=0.35, beta=0.25, rho=-0.3, nu=0.6, method="density_pde")


def solve(model, expiry=1.0, forward=1.0, **numerics):
    return model.smile(forward=forward, expiry=expiry, numerics=Numerics(**numerics))


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("model", "expiry", "forward"),
    [(HAGAN, 1, 1), (EXTREME, 10, 1), (FREE, 2, -0.2), (HAGAN, 1, 1e-4)],
)
def test_mass_and_mean_are_kept_to_rounding(model, expiry, forward, scheme):
    law = solve(model, expiry, forward, scheme=scheme, steps=20).pricer._laws[0][1]
    spline, i = law.spline, int(np.searchsorted(law.rates, forward))
    assert spline[LOWER_TAIL, i] + spline[UPPER_TAIL, i] == pytest.approx(1, abs=1e-12)
    assert spline[CALL_VALUE, i] - spline[PUT_VALUE, i] == pytest.approx(
        forward - law.rates[i], abs=1e-12
    )


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("model", [HAGAN, FREE], ids=["shifted", "free"])
def test_dupire_form_agrees(model, scheme):
    strikes = np.linspace(0.05, 3, 30)
    density, dupire = (
        solve(model, scheme=scheme, form=form).prices(strikes) for form in ("density", "dupire")
    )
    np.testing.assert_allclose(dupire, density, atol=1e-11)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_schemes_converge_to_one_price(scheme):
    price = solve(HAGAN, scheme=scheme, steps=2000).prices(1.1)
    np.testing.assert_allclose(price, solve(HAGAN, steps=2000).prices(1.1), rtol=1e-6)


def test_density_does_not_oscillate_between_grid_points():
    densities = (
        solve(HAGAN, points=50, steps=5, std_devs=4)
        .distribution(np.linspace(0.5, 2, 3000))
        .densities
    )
    assert np.count_nonzero(np.diff(np.sign(np.diff(densities)))) == 1


def test_crank_nicolson_on_few_steps_warns():
    for scheme, expected in [("crank_nicolson", ["negative_density"]), ("lawson_swayne", [])]:
        assert [
            w.code for w in solve(HAGAN, scheme=scheme, steps=5).quote(1.0).warnings
        ] == expected


@pytest.mark.filterwarnings("ignore::pricing.AccuracyWarning")
def test_extreme_case():
    smile, strikes = solve(EXTREME, 10.0), np.geomspace(1e-3, 1e4, 200)
    law, calls = smile.distribution(strikes), smile.prices(strikes)
    assert law.densities.min() > 0
    assert np.diff(np.diff(calls) / np.diff(strikes)).min() > 0
    assert law.point_masses[0].location == 0 < law.point_masses[0].mass < 1
    np.testing.assert_allclose(
        calls, solve(EXTREME, 10.0, points=4000, steps=400).prices(strikes), atol=1e-3
    )


@pytest.mark.parametrize(
    "model",
    [
        NormalSabr(alpha=0.006, rho=0.5, nu=0.4),
        FreeSabr(alpha=0.02, beta=0.25, rho=0, nu=0.4),
        ShiftedSabr(alpha=0.04, beta=0.5, rho=-0.4, nu=0.4, shift=0.01),
    ],
    ids=lambda m: m.type,
)
def test_agrees_with_the_true_model_at_a_short_expiry(model):
    strikes = np.linspace(0.004, 0.016, 7)
    one, two = (
        replace(model, method=m).smile(forward=0.01, expiry=0.25).normal_vols(strikes)
        for m in ("density_pde", "pde")
    )
    np.testing.assert_allclose(one, two, atol=3e-6)


@pytest.mark.parametrize("forward", [0.0, 0.001])
def test_free_boundary_without_vol_of_vol_is_exact(forward):
    model, strikes = FreeSabr(alpha=0.02, beta=0.3, rho=0, nu=0), np.linspace(-0.01, 0.01, 9)
    one, exact = (
        replace(model, method=m).smile(forward=forward, expiry=3).normal_vols(strikes)
        for m in ("density_pde", "analytic")
    )
    np.testing.assert_allclose(one, exact, atol=2e-6)


def test_unknown_scheme():
    with pytest.raises(InvalidInputError, match="lawson_swayne"):
        solve(HAGAN, scheme="euler")


def test_rounding_on_the_largest_grid_is_not_taken_for_a_failure():
    model = NormalSabr(alpha=0.006, rho=0.3, nu=0.4, method="density_pde")
    numerics = Numerics(points=100_000, steps=5, scheme="crank_nicolson")
    assert model.smile(forward=0.01, expiry=10, numerics=numerics).prices([0.02])[0] > 0
