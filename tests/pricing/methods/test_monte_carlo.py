import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from pricing import Cev, FreeSabr, LambdaSabr, MixtureSabr, NormalSabr, Numerics, ShiftedSabr

STRIKES = np.array([-0.008, -0.001, 0.002, 0.006, 0.02])
FREE = FreeSabr(alpha=0.025, beta=0.3, rho=0.7, nu=0.45, method="pde")
SHIFTED = ShiftedSabr(alpha=0.04, beta=0.5, rho=-0.5, nu=0.5, shift=0.015, method="pde")
# Each with the method that gives its true price.
MODELS = [
    FREE,
    FreeSabr(alpha=0.07, beta=0.49, rho=0, nu=0.4),
    NormalSabr(alpha=0.005, rho=-0.5, nu=1.5),
    MixtureSabr(alpha1=0.03, beta1=0.3, nu1=0.5, alpha2=0.006, rho2=0.9, nu2=0.6, p=0.3),
    SHIFTED,
    replace(SHIFTED, alpha=0.25, beta=0.9),
    replace(SHIFTED, alpha=0.3, beta=1),
    replace(SHIFTED, alpha=0.006, beta=0),
    LambdaSabr(**vars(SHIFTED) | {"nu": 0.9}, kappa=1.5, theta=0.06),
    *(Cev(alpha=0.03, beta=0.25, boundary=b) for b in ("free", "absorbing", "reflecting")),
]


def sample(model, **numerics):
    return replace(model, method="monte_carlo").smile(
        forward=0.002, expiry=4.0, numerics=Numerics(**numerics)
    )


@pytest.mark.parametrize("model", MODELS, ids=lambda m: m.type)
def test_agrees_with_the_exact_formula_or_the_pde(model):
    truth, sampled = model.smile(forward=0.002, expiry=4.0), sample(model)
    for option_type in ("call", "put"):
        quotes = sampled.quote(STRIKES, option_type=option_type)
        error = np.abs(quotes.prices - truth.prices(STRIKES, option_type=option_type))
        assert (error <= 3.5 * quotes.standard_errors + 1e-15).all()
        assert quotes.standard_errors[2] < 0.01 * quotes.prices[2]


@pytest.mark.parametrize("scheme", ["log_euler", "quasi_milstein"])
@pytest.mark.parametrize("model", [SHIFTED, MODELS[8]], ids=lambda m: m.type)
def test_lesniewskis_schemes(model, scheme):
    quotes = sample(model, scheme=scheme, paths=40_000).quote(STRIKES)
    truth = model.smile(forward=0.002, expiry=4.0).prices(STRIKES)
    assert (np.abs(quotes.prices - truth) < 3.5 * quotes.standard_errors).all()


@pytest.mark.parametrize("scheme", ["log_euler", "quasi_milstein"])
def test_one_step_of_absorbed_brownian_motion_has_no_bias(scheme):
    model = Cev(alpha=0.002, beta=0.0, boundary="absorbing")
    quotes = sample(model, scheme=scheme, steps=1).quote(STRIKES[2:4])
    truth = model.smile(forward=0.002, expiry=4.0).prices(STRIKES[2:4])
    assert (np.abs(quotes.prices - truth) < 3.5 * quotes.standard_errors).all()


def test_standard_errors_are_the_spread_over_seeds():
    runs = [sample(MODELS[3], paths=4000, steps=8, seed=seed).quote(STRIKES) for seed in range(100)]
    spread = np.std([run.prices for run in runs], axis=0, ddof=1)
    np.testing.assert_allclose(
        spread, np.mean([run.standard_errors for run in runs], axis=0), rtol=0.25
    )


def test_reproducible_for_any_thread_count():
    one, three, other = (
        sample(FREE, paths=60_001, steps=8, threads=threads, seed=seed).prices(STRIKES).tolist()
        for threads, seed in [(1, 7), (3, 7), (1, 8)]
    )
    assert one == three != other


def test_memory_does_not_grow_with_the_paths():
    def peak(paths):
        tracemalloc.start()
        sample(MODELS[2], paths=paths, steps=1).prices(STRIKES)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(4_000_000) < 1.5 * peak(40_000)


def test_distribution():
    ours, true = (
        sample(SHIFTED).distribution(STRIKES),
        SHIFTED.smile(forward=0.002, expiry=4.0).distribution(STRIKES),
    )
    np.testing.assert_allclose(ours.cdf, true.cdf, atol=0.005)
    np.testing.assert_allclose(ours.densities, true.densities, rtol=0.1)
    assert ours.point_masses[0].mass == pytest.approx(true.point_masses[0].mass, abs=0.003)


def test_strike_that_no_path_reaches_has_no_vol():
    quotes = sample(MODELS[-3], paths=1000).quote([0.002, 3.0])
    assert np.isnan(quotes.normal_vols).tolist() == [False, True]
    assert [w.code for w in quotes.warnings] == ["too_few_paths"]
