from dataclasses import replace

import numpy as np
import pytest

from pricing import Cev, FreeSabr, NormalSabr, Numerics, ShiftedSabr, check_quotes, check_smile
from schemas.examples import CHF_SMILE
from tests.pricing.models.test_properties import exact_smiles

HAGAN = ShiftedSabr(alpha=0.35, beta=0.25, rho=-0.1, nu=1.0)


def kinds(report):
    return {violation.kind for violation in report.violations}


@pytest.mark.parametrize(
    "method", ["hagan", "hagan_lognormal", "lesniewski_normal", "lesniewski_lognormal"]
)
@pytest.mark.parametrize(
    ("model", "forward", "expiry"),
    # Le Floc'h and Kennedy's slides, and Lesniewski's figure 8, which names no forward.
    [(HAGAN, 1.0, 1.0), (ShiftedSabr(alpha=0.05, beta=0.5, rho=-0.2, nu=0.1), 0.02, 10.0)],
)
def test_finds_hagans_failures_at_low_strikes(model, forward, expiry, method):
    smile = replace(model, method=method).smile(forward=forward, expiry=expiry)
    report = check_smile(smile)
    assert not report.arbitrage_free
    assert all(v.high < 0.5 * forward for v in report.violations if v.kind == "negative_density")


def test_size_is_the_negative_probability():
    smile = replace(HAGAN, method="hagan_lognormal").smile(forward=1.0, expiry=1.0)
    report = check_smile(smile, [0.002, 1.0])
    (violation,) = (v for v in report.violations if v.kind == "negative_density")
    assert violation.size == pytest.approx(
        -np.diff(smile.distribution([violation.low, violation.high]).cdf)[0], rel=0.03
    )
    assert {"mass", "mean"} <= kinds(report)
    assert check_smile(smile, [0.5, 1.5]).arbitrage_free


@pytest.mark.parametrize("seed", range(25))
def test_no_false_alarm_on_exact_models(seed):
    for smile in exact_smiles(seed)[0]:
        report = check_smile(smile)
        assert (report.violations, report.warnings) == ([], [])


@pytest.mark.parametrize("method", ["pde", "density_pde", "asymptotic_density", "monte_carlo"])
def test_no_false_alarm_on_the_engines(method):
    assert check_smile(replace(HAGAN, method=method).smile(forward=1.0, expiry=1.0)).arbitrage_free


@pytest.mark.parametrize(("rho", "nu", "expiry"), [(0.999, 1, 50), (-0.999, 1, 1), (0, 0, 0.003)])
def test_no_false_alarm_at_the_extremes(rho, nu, expiry):
    assert check_smile(
        NormalSabr(alpha=0.005, rho=rho, nu=nu).smile(forward=0.01, expiry=expiry)
    ).arbitrage_free


def test_finds_crank_nicolsons_spike():
    numerics = Numerics(scheme="crank_nicolson", steps=5)
    assert "negative_density" in kinds(
        check_smile(
            replace(HAGAN, method="density_pde").smile(forward=1, expiry=1, numerics=numerics)
        )
    )


def test_finds_the_maps_kink():
    smile = FreeSabr(alpha=0.0113, beta=0.25, rho=-0.3, nu=0.3, method="map").smile(
        forward=0.005, expiry=3
    )
    (kink,) = smile.distribution(0.005).point_masses
    (violation,) = (v for v in check_smile(smile).violations if v.kind == "negative_density")
    assert violation.low < 0.0005 < violation.high < 0.000501
    assert violation.size == pytest.approx(-kink.mass, rel=0.01)


def test_reflection_breaks_parity_and_the_mean():
    assert kinds(
        check_smile(
            Cev(alpha=0.02, beta=0.25, boundary="reflecting").smile(forward=0.003, expiry=2)
        )
    ) == {"parity", "mean"}


def test_raw_quotes():
    assert check_quotes(**CHF_SMILE).arbitrage_free
    market = {"forward": 0.0, "expiry": 1.0, "strikes": [0.02, 0.0, 0.01, -0.01, 0.03]}
    report = check_quotes(**market, prices=[0.001, 0.004, 0.003, 0.009, 0.002])
    found = {v.kind: (v.low, v.high, round(v.size, 12)) for v in report.violations}
    assert found == {
        "below_intrinsic": (-0.01, -0.01, 0.001),
        "negative_density": (0.0, 0.02, 0.1),
        "call_spread": (0.02, 0.03, 0.1),
    }


def test_a_formula_is_not_judged_at_the_barrier_where_it_has_no_price():
    smile = ShiftedSabr(alpha=0.03, beta=0.5, rho=-0.3, nu=0.4, shift=0.03).smile(
        forward=0.01, expiry=30
    )
    report = check_smile(smile)
    assert report.checked_range[0] > -0.03
    assert not report.arbitrage_free
