"""Seeded cases across the stated range of the exact methods, each with its true time value."""

from dataclasses import replace

import numpy as np

from pricing import Cev, FreeSabr, LambdaSabr, NormalSabr, Numerics, ShiftedSabr
from tests import oracles


def _one_of(rng, *choices):
    return choices[rng.integers(len(choices))]


def _log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _market(rng):
    """Expiry, nu, normal vol, and the strike's distance in standard deviations."""
    expiry = _one_of(rng, 1 / 365, 50.0, *(_log_uniform(rng, 1 / 365, 50) for _ in range(4)))
    t = _one_of(
        rng,
        0.0,
        50.0,
        _log_uniform(rng, 1e-10, 1),
        *(_log_uniform(rng, 0.02, 50) for _ in range(5)),
    )
    nu = min(np.sqrt(t / expiry), 100.0)
    distance = _one_of(rng, 0.0, 8.0, _log_uniform(rng, 1e-9, 1), *rng.uniform(0, 8, 4))
    return expiry, nu, _log_uniform(rng, 0.001, 0.03), distance * _one_of(rng, -1, 1)


def normal_case(rng):
    expiry, nu, vol, distance = _market(rng)
    rho = _one_of(rng, -0.999, 0.999, *rng.uniform(-0.999, 0.999, 3))
    forward = rng.uniform(-0.02, 0.06)
    strike = forward + distance * vol * np.sqrt(expiry)
    truth = oracles.normal_sabr(vol, rho, nu, forward, expiry, strike)
    return NormalSabr(alpha=vol, rho=rho, nu=nu), forward, expiry, strike, truth


def free_case(rng):
    expiry, nu, vol, distance = _market(rng)
    beta = _one_of(rng, 1e-3, 0.499, *rng.uniform(0, 0.5, 4))
    forward = _one_of(rng, 0.0, _log_uniform(rng, 1e-9, 1e-3), *rng.uniform(0, 0.06, 3)) * _one_of(
        rng, -1, 1
    )
    alpha = vol / max(abs(forward), vol * np.sqrt(expiry)) ** beta
    strike = forward + distance * vol * np.sqrt(expiry)
    if abs(forward) < 8 * vol * np.sqrt(expiry):
        strike = _one_of(rng, 0.0, rng.normal() * 1e-7, *[strike] * 6)
    side = -1 if forward < 0 else 1
    # The printed formula is 0/0 at a zero rate, where the price is differentiable.
    truth = oracles.zero_correlation(
        alpha, beta, nu, abs(forward) or 1e-22, expiry, side * strike or 1e-22, "free"
    )
    return FreeSabr(alpha=alpha, beta=beta, rho=0.0, nu=nu), forward, expiry, strike, truth


def absorbing_case(rng):
    expiry, nu, vol, distance = _market(rng)
    beta = _one_of(rng, 0.0, 0.5, 1.0, 1 - _log_uniform(rng, 1e-6, 0.1), *rng.uniform(0, 1, 3))
    forward = max(rng.uniform(0.002, 0.08), vol)
    strike = forward + distance * vol * np.sqrt(expiry)
    if strike <= 0:
        strike = forward * np.exp(max(distance * vol / forward * np.sqrt(expiry), -14))
    model = ShiftedSabr(alpha=vol / forward**beta, beta=beta, rho=0.0, nu=nu, method="analytic")
    truth = oracles.zero_correlation(model.alpha, beta, nu, forward, expiry, strike, "absorbing")
    return model, forward, expiry, strike, truth


def reflecting_case(rng):
    expiry, _, vol, distance = _market(rng)
    beta, forward = _one_of(rng, 0.0, *rng.uniform(0, 0.5, 3)), rng.uniform(0.001, 0.06)
    strike = abs(forward + distance * vol * np.sqrt(expiry))
    model = Cev(alpha=vol / forward**beta, beta=beta, boundary="reflecting")
    truth = oracles.zero_correlation(model.alpha, beta, 0.0, forward, expiry, strike, "reflecting")
    return model, forward, expiry, strike, truth


CASES = {
    "normal": normal_case,
    "free": free_case,
    "absorbing": absorbing_case,
    "reflecting": reflecting_case,
}


def relative_error(model, forward, expiry, strike, truth):
    value = model.smile(forward=forward, expiry=expiry).time_values(strike)[0]
    return abs(value - truth) / max(truth, 1e-290)  # Both can underflow.


def grid_case(rng, kind):
    """A market in the stated range of `pde`, often at its edge, and strikes to two deviations."""
    expiry = _one_of(rng, 30.0, *(_log_uniform(rng, 0.1, 30) for _ in range(3)))
    nu = np.sqrt(_one_of(rng, 4, rng.uniform(0, 4), rng.uniform(0, 1.5)) / expiry)
    vol, forward = rng.uniform(0.003, 0.012), _one_of(rng, 0.0, *rng.uniform(-0.008, 0.04, 5))
    rho = 0.0 if "uncorrelated" in kind else _one_of(rng, -0.9, 0.9, rng.uniform(-0.9, 0.9))
    strikes = forward + vol * np.sqrt(expiry) * np.linspace(-2, 2, 17)
    if kind == "normal":
        return NormalSabr(alpha=vol, rho=rho, nu=nu), forward, expiry, strikes
    if "free" in kind:
        beta = rng.uniform(0, 0.499)
        alpha = vol / max(abs(forward), vol * np.sqrt(expiry)) ** beta
        return FreeSabr(alpha=alpha, beta=beta, rho=rho, nu=nu), forward, expiry, strikes
    beta = _one_of(rng, 1.0, *rng.uniform(0, 1, 4))
    model = ShiftedSabr(alpha=vol / (forward + 0.03) ** beta, beta=beta, rho=rho, nu=nu, shift=0.03)
    if kind == "lambda":
        reversion = {
            "kappa": _log_uniform(rng, 0.05, 3),
            "theta": model.alpha * rng.uniform(0.5, 2),
        }
        model = LambdaSabr(**vars(model), **reversion)
    return model, forward, expiry, strikes[strikes > -0.029]


EXACT_GRID_KINDS = ("normal", "uncorrelated free", "uncorrelated shifted")
REFINED_GRID_KINDS = ("free", "shifted", "lambda")


def grid_error(rng, kind):
    """The largest error of `pde` in bp, and the largest estimate of it."""
    model, forward, expiry, strikes = grid_case(rng, kind)
    quotes = replace(model, method="pde").smile(forward=forward, expiry=expiry).quote(strikes)
    method, numerics = "analytic", None
    if kind in REFINED_GRID_KINDS:
        method, numerics = "pde", Numerics(points=320, steps=288, std_devs=7)
    truth = replace(model, method=method).smile(forward=forward, expiry=expiry, numerics=numerics)
    errors = np.abs(quotes.normal_vols - truth.normal_vols(strikes)) * 1e4
    return errors.max(), quotes.error_estimates_bp.max()
