"""`price_many` against single smiles, and against QuantLib."""

import numpy as np
import pytest
import QuantLib as ql

from pricing import (
    Cev,
    FreeSabr,
    LambdaSabr,
    MixtureSabr,
    NormalSabr,
    PricingError,
    ShiftedSabr,
    greeks,
    price_many,
)

COUNT = 12
RNG = np.random.default_rng(0)
MARKET = {
    "forward": RNG.uniform(0.002, 0.03, COUNT),
    "expiry": np.exp(RNG.uniform(-2, 2.5, COUNT)),
    "strike": RNG.uniform(-0.002, 0.04, COUNT),
    "option_type": RNG.choice(["call", "receiver", "straddle", "otm"], COUNT),
    "annuity": RNG.uniform(1, 9, COUNT),
}
RHO, NU, BETA = RNG.uniform([-0.8, 0.1, 0], [0.8, 0.7, 0.49], (COUNT, 3)).T
BETA[0] = NU[1] = 0
LOCAL = {"alpha": 0.007 / 0.02**BETA, "beta": BETA}
SHIFTED = LOCAL | {"rho": RHO, "nu": NU, "shift": RNG.uniform(0.01, 0.03, COUNT)}
MIXED = {
    "alpha1": LOCAL["alpha"],
    "beta1": BETA,
    "nu1": NU,
    "alpha2": 0.006,
    "rho2": RHO,
    "nu2": 0.4,
}
CASES = [
    (NormalSabr, {"alpha": 0.007, "rho": RHO, "nu": NU}),
    (
        NormalSabr,
        {"alpha": 0.007, "rho": RHO, "nu": np.sqrt(np.linspace(1, 60, COUNT) / MARKET["expiry"])},
    ),
    (MixtureSabr, MIXED | {"p": np.linspace(0, 1, COUNT)}),
    (FreeSabr, LOCAL | {"rho": 0.0, "nu": NU}),
    (FreeSabr, LOCAL | {"rho": RHO, "nu": NU, "method": "hagan"}),
    (ShiftedSabr, SHIFTED),
    (ShiftedSabr, SHIFTED | {"method": "hagan_lognormal"}),
    (ShiftedSabr, SHIFTED | {"method": "analytic", "rho": 0.3 * RHO * (np.arange(COUNT) % 2)}),
    (Cev, LOCAL | {"boundary": "absorbing"}),
    (Cev, LOCAL | {"boundary": "reflecting"}),
]


def each(arrays, index):
    return {name: x[index].item() if np.ndim(x) else x for name, x in arrays.items()}


@pytest.mark.parametrize(("model_type", "arguments"), CASES)
def test_each_option_has_the_bits_and_the_greeks_of_its_own_smile(model_type, arguments):
    found = price_many(model_type, **MARKET, **arguments, greeks=True)
    for index in range(COUNT):
        model, market = model_type(**each(arguments, index)), each(MARKET, index)
        smile = model.smile(forward=market.pop("forward"), expiry=market.pop("expiry"))
        strike = market.pop("strike")
        own, risk = smile.quote(strike, **market), greeks(smile, strikes=strike, **market)
        for name in ("time_values", "prices", "normal_vols"):
            np.testing.assert_array_equal(getattr(found, name)[index], getattr(own, name)[0])
        for name in ("delta", "bartlett_delta", "gamma", "vega", "theta", "vanna", "volga"):
            np.testing.assert_allclose(
                getattr(found.greeks, name)[index], getattr(risk, name)[0], 1e-9
            )
        assert list(found.greeks.sensitivities) == list(risk.sensitivities)
        for name, values in risk.sensitivities.items():
            np.testing.assert_allclose(found.greeks.sensitivities[name][index], values[0], 1e-9)


def test_hagans_prices_are_quantlibs():
    markets = {name: MARKET[name] for name in ("forward", "expiry", "strike")}
    found = price_many(ShiftedSabr, method="hagan_lognormal", **markets, **SHIFTED).prices
    for index in range(COUNT):
        f, t, k, alpha, beta, rho, nu, shift = each(markets | SHIFTED, index).values()
        vol = ql.shiftedSabrVolatility(k, f, t, alpha, beta, nu, rho, shift)
        expected = ql.blackFormula(ql.Option.Call, k, f, vol * t**0.5, 1.0, shift)
        assert found[index] == pytest.approx(expected, rel=1e-11, abs=1e-17)


@pytest.mark.parametrize("shape", [(), (0,), (3, 0), (5000,), (2, 3, 4)])
def test_results_have_the_shape_that_the_inputs_broadcast_to(shape):
    strikes = np.linspace(-0.01, 0.02, int(np.prod(shape))).reshape(shape)
    model = {"alpha": 0.007, "rho": 0.3, "nu": 0.5}
    smile = NormalSabr(**model).smile(forward=0.01, expiry=2.0)
    for forward in (0.01, np.full(shape, 0.01), np.full((*shape[:-1], 1)[: len(shape)], 0.01)):
        found = price_many(
            NormalSabr, forward=forward, expiry=2, strike=strikes, greeks=True, **model
        )
        assert found.prices.shape == found.greeks.sensitivities["nu"].shape == shape
        np.testing.assert_array_equal(found.prices.ravel(), smile.prices(strikes.ravel()))


def test_a_missing_number_is_explained_with_its_index_and_spoils_no_other():
    market = {"forward": 0.01, "expiry": [1, 1, 90], "strike": [0.01, -0.03, 0.01]}
    found = price_many(
        ShiftedSabr, alpha=0.04, beta=0.5, rho=0, nu=1, shift=0.02, greeks=True, **market
    )
    assert np.isnan(found.greeks.delta).tolist() == np.isnan(found.prices).tolist() == [0, 1, 0]
    assert [(w.code, w.message[:12]) for w in found.warnings] == [
        ("strike_below_shift", "At index [1]")
    ]
    found = price_many(NormalSabr, alpha=0.01, rho=0, nu=1, **market)
    assert np.isnan(found.prices).tolist() == [False, False, True]
    assert "At index [2]: expiry * nu² is 90" in found.warnings[0].message
    percent = price_many(
        NormalSabr, alpha=0.01, rho=0, nu=0.3, forward=[0.03, 3], expiry=1, strike=0.03
    )
    assert [warning.code for warning in percent.warnings] == ["doubtful_units"]


@pytest.mark.parametrize(
    ("model_type", "change", "cause"),
    [
        (ShiftedSabr, {"rho": [[0.1, 1.0]]}, r"At index \[0, 1\]: rho is 1.0"),
        (ShiftedSabr, {"expiry": [1, np.nan]}, r"At index \[1\]: expiry is nan"),
        (ShiftedSabr, {"forward": [0.01, -0.01]}, r"At index \[1\]: forward \+ shift"),
        (ShiftedSabr, {"strike": [0.01] * 3, "nu": [0.1] * 2}, "do not broadcast"),
        (ShiftedSabr, {"strike": "high"}, "must be a number"),
        (ShiftedSabr, {"option_type": ["call", "cap"]}, "option_type is 'cap'"),
        (ShiftedSabr, {"gamma": 1}, "has alpha, beta"),
        (ShiftedSabr, {"method": "density_pde"}, "needs a formula"),
        (FreeSabr, {"rho": [0.0, 0.1]}, "pde is none"),
        (LambdaSabr, {"kappa": 1, "theta": 0.04}, "pde is none"),
    ],
)
def test_refusals_name_the_input_and_its_index(model_type, change, cause):
    given = {
        "forward": 0.01,
        "expiry": 1,
        "strike": 0.01,
        "alpha": 0.04,
        "beta": 0.3,
        "rho": 0,
        "nu": 0.3,
    }
    with pytest.raises(PricingError, match=cause):
        price_many(model_type, **given | change)
