"""What every smile does, whatever prices it."""

import numpy as np
import pytest

from pricing import (
    AccuracyWarning,
    Cev,
    FreeSabr,
    NormalSabr,
    Numerics,
    ShiftedSabr,
    check_quotes,
    convert_quotes,
    greeks,
)

NORMAL = NormalSabr(alpha=0.006, rho=0.3, nu=0.4)
MARKET = {"forward": 0.01, "expiry": 2.0}
STRIKES = [0.002, 0.01, 0.02]
MODELS = [NORMAL, Cev(alpha=0.02, beta=0.25, boundary="reflecting")]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.type)
def test_option_types_are_made_of_calls_and_puts(model):
    def everything(option_type):
        found = greeks(model, **MARKET, strikes=STRIKES, option_type=option_type, annuity=3.0)
        quotes = model.smile(**MARKET).quote(STRIKES, option_type=option_type, annuity=3.0)
        prices = model.smile(**MARKET).prices(STRIKES, option_type=option_type, annuity=3.0)
        rows = (found.delta, found.gamma, found.theta, found.sensitivities["alpha"])
        return np.array([prices, quotes.prices, quotes.time_values, *rows])

    calls, puts = everything("call"), everything("put")
    for option_type, expected in [
        ("payer", calls),
        ("receiver", puts),
        ("straddle", calls + puts),
        ("otm", np.column_stack([puts[:, 0], calls[:, 1:]])),
        (
            ["straddle", "put", "call"],
            np.column_stack([(calls + puts)[:, 0], puts[:, 1], calls[:, 2]]),
        ),
    ]:
        np.testing.assert_allclose(everything(option_type), expected, rtol=1e-5, atol=1e-9)


def test_a_straddle_has_its_legs_vol_and_twice_their_noise():
    smile = NORMAL.smile(**MARKET)
    straddles = smile.quote(STRIKES, option_type="straddle", black_shift=0.01)
    terms = MARKET | {"strikes": STRIKES, "prices": straddles.prices, "option_type": "straddle"}
    back = convert_quotes(**terms, black_shift=0.01)
    for quotes in (straddles, back):
        np.testing.assert_allclose(quotes.normal_vols, smile.normal_vols(STRIKES))
        np.testing.assert_allclose(quotes.black_vols, smile.black_vols(STRIKES, black_shift=0.01))
    assert check_quotes(**terms).arbitrage_free
    sampled = NormalSabr(**vars(NORMAL) | {"method": "monte_carlo"}).smile(
        **MARKET, numerics=Numerics(paths=1000, steps=8)
    )
    one, both = (sampled.quote(STRIKES, option_type=t).standard_errors for t in ("put", "straddle"))
    np.testing.assert_allclose(both, 2 * one)


@pytest.mark.parametrize("name", ["prices", "time_values", "normal_vols"])
def test_a_bare_array_from_a_poor_approximation_warns(name):
    def smile(rho):
        model = FreeSabr(alpha=0.02, beta=0.25, rho=rho, nu=0.5, method="analytic")
        return model.smile(forward=0.01, expiry=10.0)

    with pytest.warns(AccuracyWarning, match="bp from the true model") as caught:
        getattr(smile(-0.5), name)([0, 0.01, 0.03, 0.06])
    assert caught[0].filename == __file__
    assert np.isfinite(getattr(smile(0.0), name)([0, 0.01])).all()  # Any warning would raise.


def test_the_free_models_default_is_the_true_one_whatever_the_strikes():
    model, market = (
        FreeSabr(alpha=0.025, beta=0.25, rho=-0.7, nu=0.5),
        {"forward": 0.011, "expiry": 20},
    )
    true = FreeSabr(**vars(model) | {"method": "pde"}).smile(**market).normal_vols(0.011)[0]
    for strikes in ([0.011], [0.011, 0.071]):
        assert model.smile(**market, strikes=strikes).normal_vols(strikes)[0] == true
    for exact in ("beta", "rho", "nu"):
        assert FreeSabr(**vars(model) | {exact: 0.0}).smile(**market).method == "analytic"


@pytest.mark.parametrize(
    ("model", "forward", "strikes", "black_shift", "doubted"),
    [
        (NORMAL, 2.5, [2, 3], None, True),
        (NORMAL, 0.025, [2, 3], None, True),
        (NORMAL, 0.025, [0.02], 3.0, True),
        (ShiftedSabr(alpha=0.005, beta=0.5, rho=0, nu=0.3, shift=3), 0.025, [0.02], None, True),
        (NORMAL, 0.025, [5.0, 0.02], 0.03, False),
        (ShiftedSabr(alpha=0.35, beta=0.25, rho=0, nu=0.3), 1.0, [1.5, 2], None, False),
        (NormalSabr(alpha=0.12, rho=0, nu=0.3), 0.45, [0.35], 0.0, False),
    ],
)
def test_units(model, forward, strikes, black_shift, doubted):
    quotes = model.smile(forward=forward, expiry=1.0).quote(strikes, black_shift=black_shift)
    assert ("doubtful_units" in [warning.code for warning in quotes.warnings]) == doubted
