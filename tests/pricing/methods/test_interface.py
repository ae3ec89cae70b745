"""A method that is written against the open interface alone gets everything else."""

import math

import numpy as np
import pytest

from pricing import (
    MethodUndefinedError,
    NormalSabr,
    calibrate,
    check_smile,
    cms,
    convert_quotes,
    greeks,
)
from pricing.methods import Method, Pricer, Traits, method_table

MARKET = {"forward": 0.01, "expiry": 4.0}


class Flat(Pricer):
    def __init__(self, dynamics, setting):
        self.forward, self.expiry, self.vol = setting.forward, setting.expiry, dynamics.alpha

    def log_time_values(self, strikes):
        quotes = convert_quotes(
            forward=self.forward, expiry=self.expiry, strikes=strikes, normal_vols=self.vol
        )
        with np.errstate(divide="ignore"):
            return np.log(quotes.time_values)


class Bachelier(NormalSabr):
    methods = method_table(
        Method("flat", Flat),
        Method("short", Flat, Traits(reach=1.0)),
        Method("noisy", Flat, Traits(kind="paths")),
    )


def test_greeks_cms_and_the_arbitrage_check_work():
    model = Bachelier(alpha=0.006, rho=0.0, nu=0.0)
    assert greeks(model, **MARKET, strikes=0.01).vega == pytest.approx(2 / math.sqrt(2 * math.pi))
    assert cms(model.smile(**MARKET)).cms_vol == pytest.approx(0.006)
    assert check_smile(model.smile(**MARKET)).arbitrage_free


def test_a_fit_heeds_the_traits():
    def fit(method):
        quotes = {"strikes": [0.0, 0.01, 0.05], "normal_vols": [0.006, 0.006, 0.009]}
        return calibrate(Bachelier, **MARKET, **quotes, fixed={"method": method, "rho": 0, "nu": 0})

    assert fit("flat").model.alpha == pytest.approx(0.007)
    assert fit("short").model.alpha == pytest.approx(0.006)
    with pytest.raises(MethodUndefinedError, match="too noisy"):
        fit("noisy")
