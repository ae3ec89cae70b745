"""Exact smiles of 20 strikes. Our time includes making the smile; errors are in normal vol."""

from collections.abc import Callable

import numpy as np
import pyfeng

from benchmarks.peers import pyfeng_normal
from benchmarks.report import compare, comparison_header, race
from pricing import MixtureSabr, Model, NormalSabr, ShiftedSabr, convert_quotes
from pricing.g_cache import SHARED_G_CACHE
from pricing.kernels.jit import Floats
from schemas.examples import MIXTURE
from tests import oracles

FORWARD, EXPIRY, STRIKES = -0.0011, 1.0, np.linspace(-0.015, 0.03, 20)


def error(prices: Floats, time_values: list[float]) -> str:
    truth = np.maximum(FORWARD - STRIKES, 0) + time_values
    ours, true = (
        convert_quotes(forward=FORWARD, expiry=EXPIRY, strikes=STRIKES, prices=p).normal_vols
        for p in (prices, truth)
    )
    return f"{np.abs(ours - true).max() * 1e4:.0e} bp"


def pricer(model: Model, cached: bool = True) -> Callable[[], Floats]:
    def price() -> Floats:
        if not cached:
            SHARED_G_CACHE.clear()
        return model.smile(forward=FORWARD, expiry=EXPIRY).prices(STRIKES)

    return price


def main() -> None:
    comparison_header()
    peer = pyfeng_normal(0.0057, 0.6, 0.9)

    def peer_normal() -> Floats:
        return peer.price(STRIKES, FORWARD, EXPIRY)

    truth = [oracles.normal_sabr(0.0057, 0.6, 0.9, FORWARD, EXPIRY, k) for k in STRIKES]
    normal_error = error(peer_normal(), truth)
    for cached, target in ((True, 15), (False, 5)):
        ours = pricer(NormalSabr(alpha=0.0057, rho=0.6, nu=0.9), cached)
        work = f"Exact normal smile, G {'' if cached else 'not '}cached"
        times = race(ours, peer_normal)
        compare(
            work, "PyFENG `SabrNormAnalytic`", *times, target, error(ours(), truth), normal_error
        )

    uncorrelated = pyfeng.SabrUncorrChoiWu2021(sigma=0.04, vov=0.6, beta=0.5)
    shifted_strikes = STRIKES + 0.02

    def theirs() -> Floats:
        return uncorrelated.price(shifted_strikes, FORWARD + 0.02, EXPIRY)

    ours = pricer(ShiftedSabr(alpha=0.04, beta=0.5, rho=0, nu=0.6, shift=0.02, method="analytic"))
    truth = [
        oracles.zero_correlation(0.04, 0.5, 0.6, FORWARD + 0.02, EXPIRY, k, "absorbing")
        for k in shifted_strikes
    ]
    errors = error(ours(), truth), error(theirs(), truth)
    compare(
        "Zero-correlation smile", "PyFENG `SabrUncorrChoiWu2021`", *race(ours, theirs), 25, *errors
    )

    m = MixtureSabr(**{name: value for name, value in MIXTURE.items() if name != "type"})
    truth = [
        m.p * oracles.zero_correlation(m.alpha1, m.beta1, m.nu1, -FORWARD, EXPIRY, -k, "free")
        + (1 - m.p) * oracles.normal_sabr(m.alpha2, m.rho2, m.nu2, FORWARD, EXPIRY, k)
        for k in STRIKES
    ]
    ours = pricer(m)
    times = race(ours, peer_normal)
    compare(
        "Exact mixture smile",
        "PyFENG's normal smile",
        *times,
        4,
        error(ours(), truth),
        normal_error,
    )
