import sys
from dataclasses import replace

import mpmath as mp
import numpy as np
import pytest

from pricing import (
    Cev,
    FreeSabr,
    LambdaSabr,
    MixtureSabr,
    NormalSabr,
    Numerics,
    ShiftedSabr,
    greeks,
)
from pricing.methods.grids.pde import PdePricer

MARKET = {"forward": 0.004, "expiry": 2.0}
STRIKES = np.array([-0.012, -0.001, 0.004 - 1e-9, 0.004, 0.007, 0.03])
NORMAL = NormalSabr(alpha=0.006, rho=0.4, nu=0.6)
FREE = FreeSabr(alpha=0.02, beta=0.25, rho=0.0, nu=0.6)


def close(ours, expected, tolerance):
    np.testing.assert_allclose(
        ours, expected, rtol=tolerance, atol=1e-3 * tolerance * np.abs(expected).max()
    )


@pytest.mark.parametrize(("option_type", "offset"), [("call", 0), ("put", -1)])
def test_without_vol_of_vol_they_are_bacheliers(option_type, offset):
    found = greeks(
        replace(NORMAL, nu=0), **MARKET, strikes=STRIKES, option_type=option_type, annuity=3
    )
    root, vol = np.sqrt(2), 0.006
    d = (0.004 - STRIKES) / (vol * root)
    bell = 3 * np.exp(-d * d / 2) / np.sqrt(2 * np.pi)
    close(found.delta, [3 * (float(mp.ncdf(x)) + offset) for x in d], 1e-6)
    close(found.bartlett_delta, found.delta, 1e-12)
    close(found.vega, bell * root, 1e-6)
    close(found.theta, -bell * vol / (2 * root), 1e-6)
    close(found.gamma, bell / (vol * root), 1e-4)
    close(found.vanna, -bell * d / vol, 1e-4)
    close(found.volga, bell * root * d * d / vol, 1e-4)
    # To first order in nu the normal vol is alpha + rho nu (K - F) / 2.
    close(found.sensitivities["nu"], bell * root * 0.4 * (STRIKES - 0.004) / 2, 1e-6)
    assert not found.warnings


@pytest.mark.parametrize(
    ("rho", "nu", "expiry"), [(0.4, 0.6, 2), (-0.999, 1.0, 1), (0.999, 1.0, 50), (0, 5.0, 1 / 365)]
)
def test_normal_delta_and_gamma_are_the_exact_distribution(rho, nu, expiry):
    model, strikes = replace(NORMAL, rho=rho, nu=nu), 0.006 * expiry**0.5 * np.linspace(-4, 4, 17)
    strikes = strikes[model.smile(forward=0, expiry=expiry).time_values(strikes) > 1e-14]
    found = greeks(model, forward=0, expiry=expiry, strikes=strikes)
    law = model.smile(forward=0, expiry=expiry).distribution(strikes)
    close(found.delta, 1 - law.cdf, 1e-6)
    close(found.gamma, law.densities, 1e-4)
    # The price is homogeneous in alpha and F - K.
    close(0.006 * found.sensitivities["alpha"], found.prices + strikes * (1 - law.cdf), 1e-6)


@pytest.mark.parametrize(
    "model",
    [NORMAL, FREE, ShiftedSabr(alpha=0.04, beta=0.5, rho=0, nu=0.6, shift=0.02, method="analytic")],
    ids=lambda m: m.type,
)
def test_greeks_solve_the_pricing_equation(model):
    found = greeks(model, **MARKET, strikes=STRIKES)
    local = model.alpha * (0.004 + getattr(model, "shift", 0)) ** getattr(model, "beta", 0)
    vols = [
        replace(model, alpha=model.alpha * (1 + b)).smile(**MARKET).normal_vols(0.004)[0]
        for b in (-1e-3, 0, 1e-3)
    ]
    first, second = (vols[2] - vols[0]) / 2e-3, (vols[2] - 2 * vols[1] + vols[0]) / 1e-6
    close(found.vega * first, model.alpha * found.sensitivities["alpha"], 1e-6)
    decay = 0.5 * local**2 * found.gamma + model.rho * model.nu * local * found.vanna * first
    decay += 0.5 * model.nu**2 * (found.volga * first**2 + found.vega * second)
    close(-found.theta, decay, 1e-5)


def test_bartletts_delta_moves_the_vol_with_the_rate():
    model = ShiftedSabr(alpha=0.04, beta=0.5, rho=-0.4, nu=0.6, shift=0.02)
    up, down = (
        replace(model, alpha=0.04 - 0.24 * h / 0.024**0.5)
        .smile(forward=0.004 + h, expiry=2)
        .prices(STRIKES)
        for h in (1e-7, -1e-7)
    )
    close(greeks(model, **MARKET, strikes=STRIKES).bartlett_delta, (up - down) / 2e-7, 1e-6)


@pytest.mark.parametrize("p", [0.0, 0.3, 1.0])
def test_mixture_is_the_sum_of_its_parts_also_at_the_bounds(p):
    model = MixtureSabr(alpha1=0.02, beta1=0.25, nu1=0.6, alpha2=0.006, rho2=0.4, nu2=0.6, p=p)
    whole, first, second = (greeks(m, **MARKET, strikes=STRIKES) for m in (model, FREE, NORMAL))
    close(whole.sensitivities["p"], first.prices - second.prices, 1e-6)
    for name in ("delta", "bartlett_delta", "gamma", "theta"):
        close(
            getattr(whole, name), p * getattr(first, name) + (1 - p) * getattr(second, name), 1e-6
        )
    assert not whole.warnings


def test_beta_at_its_upper_bound():
    # The normal vol's first order in beta, at the money, from Black: alpha F^beta.
    model = Cev(alpha=0.02, beta=1.0, boundary="absorbing")
    found = greeks(model, forward=0.03, expiry=1e-3, strikes=0.03)
    close(found.sensitivities["beta"], found.prices * np.log(0.03), 1e-6)


def test_gamma_diverges_at_a_zero_forward_unless_a_bump_is_named():
    market = {"forward": 0.0, "expiry": 2.0, "strikes": [-0.002, 0.0, 0.002]}
    found = greeks(FREE, **market)
    assert np.isnan(found.gamma).all()
    assert "singular_gamma" in [w.code for w in found.warnings]
    # The price is symmetric in forward and strike, so delta is a probability.
    above = [
        1 - FREE.smile(forward=k, expiry=2).distribution(0.0).cdf[0] for k in (0.002, 0.0, -0.002)
    ]
    close(found.delta, above, 1e-6)
    bumped = greeks(FREE, **market, forward_bump=1e-4)
    down, middle, up = (
        FREE.smile(forward=f, expiry=2).prices(market["strikes"]) for f in (-1e-4, 0, 1e-4)
    )
    close(bumped.gamma, (up - 2 * middle + down) / 1e-8, 1e-8)


@pytest.mark.parametrize("forward", [1e-6, -1e-4])
def test_gamma_beside_a_zero_forward(forward):
    gamma = greeks(FREE, forward=forward, expiry=2, strikes=0.003).gamma
    close(gamma, FREE.smile(forward=0.003, expiry=2).distribution(forward).densities, 1e-4)


@pytest.mark.parametrize(
    ("method", "tolerance"), [("pde", 3e-3), ("density_pde", 0.05), ("monte_carlo", 0.06)]
)
def test_numerical_methods_agree_with_the_exact_ones(method, tolerance):
    model, strikes = replace(NORMAL, nu=0.3), [-0.002, 0.004, 0.012]
    numerics = Numerics(steps=8, paths=200_000) if method == "monte_carlo" else None
    exact = greeks(model, **MARKET, strikes=strikes)
    found = greeks(replace(model, method=method), **MARKET, strikes=strikes, numerics=numerics)
    for name in ("delta", "bartlett_delta", "gamma", "vega", "theta"):
        close(getattr(found, name), getattr(exact, name), tolerance)
    close(found.sensitivities["nu"][-1], exact.sensitivities["nu"][-1], tolerance)


def test_every_parameter_of_the_reverting_model_has_a_sensitivity():
    model = LambdaSabr(alpha=0.04, beta=0.5, rho=0, nu=0.4, shift=0.02, kappa=0.5, theta=0.06)
    found = greeks(model, **MARKET, strikes=0.004, numerics=Numerics(points=48, steps=24))
    assert found.sensitivities.keys() == model.parameters.keys()
    assert min(found.sensitivities[name][0] for name in ("alpha", "kappa", "theta", "shift")) > 0


@pytest.mark.parametrize(
    ("method", "tolerance"), [("analytic", 1e-6), ("pde", 5e-3), ("monte_carlo", 0.03)]
)
@pytest.mark.parametrize("forward", [0.1 + 0.2 - 0.3, 1e-6])
def test_forward_next_to_zero(method, tolerance, forward):
    market = {"forward": forward, "expiry": 2.0, "strikes": [-0.005, 0.005]}
    numerics = Numerics(steps=32) if method == "monte_carlo" else None
    found = greeks(replace(FREE, method=method), **market, numerics=numerics)
    # A grid or a sample takes a step across zero, and says so. Only a formula resolves the cusp.
    resolved = method == "analytic" and forward == 1e-6
    laws = (
        FREE.smile(forward=k, expiry=2).distribution(forward * resolved) for k in (-0.005, 0.005)
    )
    above = [law.cdf[0] for law in laws]
    close(found.delta, above, tolerance)
    assert not (found.gamma < 0).any()
    assert ("singular_gamma" in [w.code for w in found.warnings]) != resolved


def test_pde_stands_in_where_a_bound_leads_into_the_maps_hole():
    model, market = (
        replace(FREE, alpha=0.006, beta=0, rho=-0.3, nu=0.3),
        {"forward": -0.002, "expiry": 2, "strikes": 0.005},
    )
    found, solved = (greeks(m, **market) for m in (model, replace(model, method="pde")))
    close(found.sensitivities["beta"], solved.sensitivities["beta"], 1e-3)
    assert [w.code for w in found.warnings] == ["method_changed"]


def rows_of(found):
    names = ("delta", "bartlett_delta", "vega", "theta"), ("gamma", "vanna", "volga")
    first, second = ([getattr(found, name) for name in own] for own in names)
    return [*first, *found.sensitivities.values()], second


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["normal", "mixture", "uncorrelated", "hagan", "floch_kennedy"])
def test_the_kernels_stencil_agrees_with_differences_that_choose_their_steps(
    kind, seed, monkeypatch
):
    rng = np.random.default_rng(seed)
    forward, expiry = rng.uniform(-0.01, 0.03), np.exp(rng.uniform(-2, 3))
    rho, nu, beta = (
        rng.uniform(-0.9, 0.9),
        rng.uniform(0.3, 0.9) / expiry**0.35,
        rng.uniform(0, 0.49),
    )
    shifted = ShiftedSabr(alpha=0.007 / 0.04**beta, beta=beta, rho=rho, nu=nu, shift=0.03)
    model = {
        "normal": replace(NORMAL, rho=rho, nu=nu),
        "mixture": MixtureSabr(
            alpha1=0.007 / 0.01**beta, beta1=beta, nu1=nu, alpha2=0.006, rho2=rho, nu2=nu, p=0.4
        ),
        "uncorrelated": replace(shifted, rho=0.0, method="analytic"),
    }.get(kind) or replace(shifted, method=kind)  # fmt: skip
    strikes = np.maximum(forward + 0.007 * expiry**0.5 * np.linspace(-3, 4, 8), -0.025)
    market = {"forward": forward, "expiry": expiry, "strikes": strikes, "option_type": "straddle"}
    module = sys.modules[greeks.__module__]
    with monkeypatch.context() as patched:
        patched.setattr(module, "bumped_partials", None)
        quick = greeks(model, **market)
    monkeypatch.setattr(module, "has_stencil", lambda *_: False)
    general = greeks(model, **market)
    for ours, expected, within in zip(rows_of(quick), rows_of(general), (1e-6, 1e-4), strict=True):
        for row, wanted in zip(ours, expected, strict=True):
            np.testing.assert_allclose(
                row, wanted, rtol=within, atol=0.1 * within * abs(wanted).max()
            )


@pytest.mark.parametrize("forward", [-0.006, 0.02])
@pytest.mark.parametrize(
    "model",
    [FREE, ShiftedSabr(alpha=0.04, beta=0.5, rho=0, nu=0.6, shift=0.02)],
    ids=lambda m: m.type,
)
def test_the_true_models_greeks_take_nine_solves_and_are_the_exact_ones(
    model, forward, monkeypatch
):
    solves, solve = [], PdePricer._solve
    monkeypatch.setattr(PdePricer, "_solve", lambda self: solves.append(self) or solve(self))
    market = {
        "forward": forward,
        "expiry": 2.0,
        "strikes": forward + np.array([-0.005, 0.001, 0.01]),
    }
    found, exact = (greeks(replace(model, method=m), **market) for m in ("pde", "analytic"))
    assert len(solves) == 9
    for name in ("delta", "vega", "theta", "gamma"):
        close(getattr(found, name), getattr(exact, name), 0.02 if name == "gamma" else 3e-3)
    for name in found.sensitivities.keys() - {"rho"}:  # That of analytic is the map's.
        close(found.sensitivities[name], exact.sensitivities[name], 0.01)
