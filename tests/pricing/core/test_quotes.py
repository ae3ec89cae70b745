import numpy as np
import pytest

from pricing import InvalidInputError, convert_quotes
from tests import oracles

MARKET = {"forward": 0.01, "expiry": 2.0}


def distances(rng):
    return np.concatenate(
        [[0, 1e-12, 1e-6, 30, -30], rng.uniform(-4, 4, 15), rng.uniform(-30, 30, 15)]
    )


@pytest.mark.parametrize("seed", range(10))
def test_bachelier_both_ways_to_thirty_deviations(seed):
    rng = np.random.default_rng(seed)
    forward, expiry, vol = (
        rng.uniform(-0.01, 0.05),
        np.exp(rng.uniform(-6, 4)),
        rng.uniform(0.001, 0.02),
    )
    for strike in (forward + distances(rng) * vol * expiry**0.5).tolist():
        market = {
            "forward": forward,
            "expiry": expiry,
            "strikes": strike,
            "option_type": "call" if strike > forward else "put",
        }
        price = float(oracles.bachelier(forward, expiry, strike, vol))
        assert convert_quotes(**market, normal_vols=vol).prices[0] == pytest.approx(
            price, rel=1e-13, abs=0
        )
        assert convert_quotes(**market, prices=price).normal_vols[0] == pytest.approx(
            vol, rel=1e-13, abs=0
        )


@pytest.mark.parametrize("seed", range(20))
def test_black_both_ways_to_thirty_deviations(seed):
    rng = np.random.default_rng(seed)
    forward, expiry, shift = (
        rng.uniform(0.001, 0.05),
        np.exp(rng.uniform(-6, 4)),
        rng.choice([0, 0.03]),
    )
    std_dev = np.geomspace(1e-4, 5, 20)[seed]
    vol = std_dev / expiry**0.5
    for strike in ((forward + shift) * np.exp(distances(rng) * std_dev) - shift).tolist():
        if not 0 < strike + shift < 1e6:
            continue
        market = {
            "forward": forward,
            "expiry": expiry,
            "strikes": strike,
            "black_shift": shift,
            "option_type": "call" if strike > forward else "put",
        }
        price = float(oracles.black(forward, expiry, strike, vol, shift))
        assert convert_quotes(**market, black_vols=vol).prices[0] == pytest.approx(
            price, rel=1e-13, abs=0
        )
        assert convert_quotes(**market, prices=price).black_vols[0] == pytest.approx(
            vol, rel=1e-13, abs=0
        )


def test_vols_round_trip_deep_in_the_money():
    strikes, vols = [-0.015, 0.01, 0.9], [0.0005, 0.006, 0.002]
    black = convert_quotes(**MARKET, strikes=strikes, normal_vols=vols, black_shift=0.02).black_vols
    back = convert_quotes(**MARKET, strikes=strikes, black_vols=black, black_shift=0.02).normal_vols
    np.testing.assert_allclose(back, vols, rtol=1e-13)


def test_price_within_rounding_of_intrinsic_has_no_vol():
    strikes = np.round(np.linspace(-0.02, 0.0099, 300), 4)
    quotes = convert_quotes(
        **MARKET,
        strikes=strikes,
        prices=np.round(4.3 * (0.01 - strikes), 10),
        annuity=4.3,
        black_shift=0.03,
    )
    assert not quotes.normal_vols.any()
    assert not quotes.black_vols.any()
    assert not quotes.warnings


def test_price_below_intrinsic_gets_the_bound():
    quotes = convert_quotes(
        **MARKET, strikes=[0.0, 0.01, 0.02], prices=[0.019, 0.004, None], annuity=2.0
    )
    assert np.isnan(quotes.normal_vols).tolist() == [True, False, True]
    (warning,) = quotes.warnings
    assert "intrinsic value 0.02" in warning.message


def test_no_black_vol_below_the_shift_or_above_the_bound():
    quotes = convert_quotes(
        **MARKET, strikes=[-0.02, -0.0099, 0.01], normal_vols=0.01, black_shift=0.01
    )
    assert np.isnan(quotes.black_vols).tolist() == [True, True, False]
    assert [w.code for w in quotes.warnings] == ["no_black_vol"] * 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "found none"),
        ({"prices": [0.1], "normal_vols": [0.1]}, "found prices and normal_vols"),
        ({"black_vols": [0.2]}, "need black_shift"),
        ({"normal_vols": [0.1, 0.2]}, "2 normal_vols for 1 strikes"),
        ({"normal_vols": [-0.1]}, "at least 0"),
        ({"prices": [np.inf]}, "prices is inf"),
        ({"prices": ["high"]}, "list of numbers"),
        ({"prices": [0.1], "option_type": "cap"}, "one of call, payer, put"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InvalidInputError, match=message):
        convert_quotes(**MARKET, strikes=[0.01], **arguments)


@pytest.mark.parametrize("kind", ["prices", "normal_vols", "black_vols"])
def test_missing_quote_stays_missing(kind):
    quotes = convert_quotes(
        **MARKET, strikes=[0.01, 0.02], black_shift=0.02, **{kind: [None, None]}
    )
    assert np.isnan(
        [quotes.time_values, quotes.prices, quotes.normal_vols, quotes.black_vols]
    ).all()
