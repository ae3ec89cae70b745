"""Effective parameters against their integral form, their limits, and a simulation."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid, trapezoid

from pricing import (
    Cev,
    LambdaSabr,
    MixtureSabr,
    NormalSabr,
    PricingError,
    ShiftedSabr,
    looking_back,
)
from tests.fading import simulated_vols

NORMAL = NormalSabr(alpha=0.01, rho=-0.3, nu=0.5)
MIXTURE = MixtureSabr(alpha1=0.025, beta1=0.25, nu1=0.3, alpha2=0.01, rho2=0.4, nu2=0.6, p=0.4)


def by_integrals(model, start, end, fade):
    """For any fading: Hagan, Lesniewski and Woodward, Managing vol surfaces (2018)."""
    t = np.linspace(0, end, 200_001)
    psi, joint = np.minimum(1, (end - t) / (end - start)) ** fade, model.rho * model.nu
    whole = trapezoid(psi**2, t)
    left = whole - cumulative_trapezoid(psi**2, t, initial=0)
    drift = joint * cumulative_trapezoid(psi, t, initial=0)
    b = 2 * joint * trapezoid(left * psi, t) / whole**2
    c = trapezoid(3 * (model.nu * left) ** 2 + 9 * (psi * drift) ** 2, t) / whole**3 - 3 * b**2
    growth = 2 * model.nu**2 * trapezoid(left, t) / whole**2 - c
    alpha = model.alpha * np.sqrt(whole / end) * np.exp(growth * whole / 4)
    return [alpha, b / np.sqrt(c), np.sqrt(c * whole / end)]


@pytest.mark.parametrize("seed", range(8))
def test_closed_forms_are_the_integrals(seed):
    low, high = [-0.95, 0.1, -0.4, 0.5, 0.7], [0.95, 1.2, 0.8, 2, 3]
    rho, nu, start, length, fade = np.random.default_rng(seed).uniform(low, high)
    model, end = NormalSabr(alpha=0.01, rho=rho, nu=nu), start + length
    found = looking_back(model, start=start, end=end, fade=fade).parameters.values()
    assert list(found) == pytest.approx(by_integrals(model, start, end, fade), rel=1e-8)


def test_limits():
    instant = looking_back(MIXTURE, start=2, end=2)
    assert instant.parameters == pytest.approx(MIXTURE.parameters, rel=1e-14)
    before, within = (looking_back(MIXTURE, start=start, end=0.25) for start in (1e-13, 0))
    assert before.parameters == pytest.approx(within.parameters, rel=1e-11)
    constant = looking_back(Cev(alpha=0.02, beta=0.3), start=1, end=1.3)
    assert constant.alpha**2 * 1.3 == pytest.approx(0.02**2 * (1 + 0.3 / 3), rel=1e-14)


@pytest.mark.parametrize(
    ("model", "start", "end"),
    [
        (NORMAL, 0.25, 0.5),
        (MIXTURE, -0.1, 0.15),
        (ShiftedSabr(alpha=0.045, beta=0.5, rho=-0.3, nu=0.5, shift=0.02), 0.5, 1.0),
    ],
)
def test_prices_are_those_of_a_rate_whose_vol_fades(model, start, end):
    smile = looking_back(model, start=start, end=end).smile(forward=0.03, expiry=end)
    strikes = 0.03 + smile.normal_vols([0.03]) * np.sqrt(end) * np.array([-1.5, 0, 1.5])
    vols, errors = simulated_vols(model, 0.03, start, end, strikes, pairs=100_000, steps=30)
    assert errors.max() < 0.3e-4
    assert (np.abs(smile.normal_vols(strikes) - vols) < 4 * errors).all()


@pytest.mark.parametrize(
    ("model", "period", "message"),
    [
        (NORMAL, {"start": 2, "end": 1}, "after its end"),
        (NORMAL, {"start": -1, "end": 0}, "end is 0"),
        (NORMAL, {"start": 0, "end": 1, "fade": 0}, "fade is 0"),
        (NormalSabr(alpha=0.01, rho=0, nu=90), {"start": 0, "end": 1}, "too large"),
        (
            LambdaSabr(alpha=0.04, beta=0.5, rho=0, nu=0.5, kappa=1, theta=0.04),
            {"start": 0, "end": 1},
            "the lambda model",
        ),
    ],
)
def test_refusals(model, period, message):
    with pytest.raises(PricingError, match=message):
        looking_back(model, **period)
