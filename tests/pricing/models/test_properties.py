"""What must hold for any parameters, on seeded random ones."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest

from pricing import (
    Cev,
    FreeSabr,
    MixtureSabr,
    NormalSabr,
    Numerics,
    PricingError,
    ShiftedSabr,
    check_smile,
    cms,
    greeks,
)
from pricing.models.base import MODEL_TYPES

ALL_METHODS = [(kind, method) for kind, model in MODEL_TYPES.items() for method in model.methods]
SMALL = Numerics(points=32, steps=8, paths=500)


def exact_smiles(seed):
    rng = np.random.default_rng(seed)
    expiry, forward = np.exp(rng.uniform(-3, 3)), rng.choice([0.0, *rng.uniform(-0.01, 0.03, 3)])
    vol, beta, rho = rng.uniform(0.003, 0.01), rng.uniform(0, 0.4), rng.uniform(-0.95, 0.95)
    nu, alpha, wide = rng.uniform(0, 1) / expiry**0.5, vol / 0.01**beta, rng.uniform(0, 0.8)
    models = [
        NormalSabr(alpha=vol, rho=rho, nu=nu),
        FreeSabr(alpha=alpha, beta=beta, rho=0, nu=nu),
        MixtureSabr(
            alpha1=alpha, beta1=beta, nu1=nu / 2, alpha2=vol, rho2=rho, nu2=nu, p=rng.uniform()
        ),
        ShiftedSabr(alpha=vol / 0.03**wide, beta=wide, rho=0, nu=nu, shift=0.02, method="analytic"),
        Cev(alpha=alpha, beta=beta),
    ]
    return [model.smile(forward=forward, expiry=expiry) for model in models], vol * expiry**0.5


def rule_between(edges):
    """Tanh-sinh nodes and weights, which take the singularities at the edges in their stride."""
    u = np.linspace(-4.2, 4.2, 841)
    near = 1 / (1 + np.exp(np.pi * np.abs(np.sinh(u))))
    low, high = np.array(edges[:-1])[:, None], np.array(edges[1:])[:, None]
    nodes = np.where(u < 0, low + (high - low) * near, high - (high - low) * near)
    weights = (high - low) * 0.01 * np.pi * np.cosh(u) * near * (1 - near)
    inside = (nodes > low) & (nodes < high)
    return nodes[inside], weights[inside]


@pytest.mark.parametrize("seed", range(12))
def test_parity_monotony_and_convexity(seed):
    smiles, std_dev = exact_smiles(seed)
    for smile in smiles:
        strikes = smile.forward + std_dev * np.linspace(-8, 8, 401)
        calls, puts = (
            smile.prices(strikes, option_type=kind, annuity=4.0) for kind in ("call", "put")
        )
        np.testing.assert_allclose(calls - puts, 4 * (smile.forward - strikes), atol=1e-15)
        slopes = np.diff(calls) / np.diff(strikes) / 4
        assert -1 - 1e-10 <= slopes.min() <= slopes.max() <= 0
        assert np.diff(slopes).min() >= -1e-10


@pytest.mark.parametrize("seed", range(12))
def test_density_has_unit_mass_the_forward_as_mean_and_gives_the_prices(seed):
    smiles, std_dev = exact_smiles(seed)
    for smile in smiles:
        forward, strike = smile.forward, smile.forward + 0.7 * std_dev
        tails = [forward + side * std_dev * reach for side in (-1, 1) for reach in (8, 1e3, 1e6)]
        rates, weights = rule_between(sorted({-0.02, 0.0, forward, strike, *tails}))
        law = smile.distribution(rates)
        # Within rounding of the barrier, and thousands of deviations out, no digits are left.
        known = ~np.isnan(law.densities)
        assert ((rates[~known] < -0.02 + 1e-9) | (rates[~known] > 100 * std_dev)).all()
        masses = np.append((law.densities * weights)[known], [m.mass for m in law.point_masses])
        rates = np.append(rates[known], [m.location for m in law.point_masses])
        assert masses.min() >= 0
        assert masses.sum() == pytest.approx(1, abs=1e-6)
        assert masses @ rates == pytest.approx(forward, abs=1e-6 * std_dev)
        assert masses @ np.maximum(rates - strike, 0) == pytest.approx(
            smile.prices(strike)[0], rel=1e-6
        )
        edges = [0.0, forward, strike]
        np.testing.assert_allclose(
            smile.distribution(edges).cdf, [masses[rates <= e].sum() for e in edges], atol=1e-6
        )


@pytest.mark.parametrize(
    ("model", "forward"),
    [
        (FreeSabr(alpha=0.0113, beta=0.25, rho=-0.3 * side, nu=0.3, method=method), 0.005 * side)
        for method in ("analytic", "map", "hagan")
        for side in (1, -1)
    ]
    + [
        (ShiftedSabr(alpha=0.03, beta=0.5, rho=-0.3, nu=0.3, shift=0.02, method=method), 0.0)
        for method, line in MODEL_TYPES["shifted"].methods.items()
        if line.traits.kind == "formula"
    ],
)
def test_approximate_densities_integrate_to_their_cdf_and_prices(model, forward):
    smile = model.smile(forward=forward, expiry=3.0)
    side = np.sign(forward) or 1.0
    low, high = sorted([side * 0.0002, side * 0.02])
    nodes, weights = np.polynomial.legendre.leggauss(80)
    edges = np.array([low, side * 0.0005, high])
    rates = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    weights = (np.diff(edges)[:, None] * weights / 2).ravel()
    law, ends = smile.distribution(rates), smile.distribution([low, high]).cdf
    kinks = sum(mass.mass for mass in law.point_masses if low < mass.location < high)
    assert law.densities @ weights + kinks == pytest.approx(ends[1] - ends[0], abs=1e-7)
    puts = smile.prices([low, high], option_type="put")
    assert law.cdf @ weights == pytest.approx(puts[1] - puts[0], rel=1e-7)


@pytest.mark.parametrize("method", ["analytic", "map", "hagan"])
@pytest.mark.filterwarnings("ignore::pricing.AccuracyWarning")
def test_reflection(method):
    model = FreeSabr(alpha=0.0113, beta=0.25, rho=-0.3, nu=0.3, method=method)
    smile, image = (
        model.smile(forward=0.005, expiry=3),
        replace(model, rho=0.3).smile(forward=-0.005, expiry=3),
    )
    strikes = np.array([-0.01, -0.001, 0.002, 0.005, 0.02])
    np.testing.assert_allclose(
        smile.prices(strikes), image.prices(-strikes, option_type="put"), rtol=1e-12
    )
    law, mirrored = smile.distribution(strikes), image.distribution(-strikes)
    np.testing.assert_allclose(law.densities, mirrored.densities, rtol=1e-6)
    np.testing.assert_allclose(law.cdf, 1 - mirrored.cdf, atol=1e-9)


def test_a_price_does_not_depend_on_the_other_strikes():
    for smile in exact_smiles(0)[0]:
        strikes = np.linspace(-0.015, 0.03, 37)
        assert smile.time_values(strikes).tolist() == [smile.time_values(k)[0] for k in strikes]


EXTREMES = {
    "alpha": [1e-12, 1e-4, 0.01, 0.05, 1.0, 1e6],
    "beta": [0.0, 1e-300, 0.25, 0.4999999, 0.5, 0.9, 1 - 1e-12, 1.0],
    "rho": [-1 + 1e-16, -0.999, -0.3, 0.0, 1e-300, 0.5, 1 - 1e-16],
    "nu": [0.0, 1e-300, 1e-9, 0.3, 1.0, 100.0],
    "shift": [0.0, 1e-300, 0.02, 1e6],
    "kappa": [0.0, 1e-300, 0.5, 100.0],
    "theta": [0.0, 0.01, 1e6],
    "gamma": [0.0, 1e-300, 0.7, 1.0, 1.5, 2 - 1e-15],
    "p": [0.0, 1e-300, 0.5, 1.0],
}
RATES = [-1e6, -0.02, -1e-300, 0.0, 5e-324, 1e-30, 1e-9, 0.01, 0.03, 1e6]


@pytest.mark.parametrize(("kind", "method"), ALL_METHODS)
def test_extreme_inputs_give_numbers_or_reasons(kind, method):
    rng, served = np.random.default_rng(3), 0
    for _ in range(100 if method == "monte_carlo" else 250):
        arguments = {
            name: rng.choice(EXTREMES[name.rstrip("12")]) for name in MODEL_TYPES[kind].ranges
        }
        if kind == "cev":
            arguments["boundary"] = str(rng.choice(["free", "absorbing", "reflecting"]))
        if kind == "zabr":
            arguments["boundary"] = str(rng.choice(["free", "absorbing"]))
        market = {
            "forward": rng.choice(RATES),
            "expiry": rng.choice([1e-8, 0.003, 1.0, 60.0, 100.0]),
        }
        with contextlib.suppress(PricingError):
            smile = MODEL_TYPES[kind](method=method, **arguments).smile(**market, numerics=SMALL)
            quotes = smile.quote(
                RATES, option_type=str(rng.choice(["call", "put"])), black_shift=1.0
            )
            law = smile.distribution(RATES)
            for result, numbers in (
                (
                    quotes,
                    [quotes.prices, quotes.time_values, quotes.normal_vols, quotes.black_vols],
                ),
                (law, [law.densities, law.cdf]),
            ):
                assert not np.isinf(numbers).any(), (arguments, market)
                assert result.warnings or not np.isnan(numbers).any(), (arguments, market)
            served += 1
            if served % 8 == 0:
                results = [
                    cms(smile),
                    check_smile(smile),
                    greeks(
                        MODEL_TYPES[kind](method=method, **arguments),
                        **market,
                        strikes=RATES[::3],
                        numerics=SMALL,
                    ),
                ]
                assert results[0].warnings or np.isfinite(results[0].cms_vol), (arguments, market)
                assert results[2].warnings or np.isfinite(results[2].gamma).all(), (
                    arguments,
                    market,
                )
    assert served > 5
