"""What a desk does all day: greeks, many trades at once, the true model's fits, and cubes."""

import subprocess
import sys
import time
from dataclasses import replace
from functools import partial

import numpy as np
import QuantLib as ql

from benchmarks.peer_models import pyfeng_normal
from benchmarks.peers import EXPIRY, FORWARD, STRIKES
from benchmarks.report import compare, comparison_header, duration, header, race, row
from pricing import (
    FreeSabr,
    MixtureSabr,
    Model,
    NormalSabr,
    ShiftedSabr,
    calibrate,
    calibrate_cube,
    greeks,
    price_many,
    read_quotes,
    warm_up,
)
from schemas.examples import MIXTURE
from tests import market

HAGAN = ShiftedSabr(alpha=0.04, beta=0.5, rho=0.27, nu=0.78, shift=0.02)
GREEKS: dict[str, tuple[Model, float]] = {
    "`hagan`": (HAGAN, 10),
    "`hagan_lognormal`": (replace(HAGAN, method="hagan_lognormal"), 10),
    "normal": (NormalSabr(alpha=0.0057, rho=0.6, nu=0.9), 15),
    "mixture": (MixtureSabr(**{n: x for n, x in MIXTURE.items() if n != "type"}), 15),
    "shifted `pde`": (replace(HAGAN, method="pde"), 8),
    "free `pde`": (FreeSabr(alpha=0.02, beta=0.2, rho=0.4, nu=0.6), 8),
}
TRADES, PEERS_TRADES = 100_000, 500


def over(work: str, ours: float, base: float, target: float) -> None:
    verdict = f"{target:g}x{' **missed**' * (ours > target * base)}"
    row(work, duration(ours), duration(base), f"{ours / base:.3g}x", verdict)


def greeks_over_prices() -> None:
    at = {"forward": FORWARD, "expiry": EXPIRY}
    for name, (model, target) in GREEKS.items():
        all_greeks = partial(greeks, model, **at, strikes=STRIKES)
        times = race(all_greeks, lambda model=model: model.smile(**at).quote(STRIKES), rounds=9)
        over(f"All greeks of a smile over its quote: {name}", *times, target)


def fits() -> None:
    quotes = read_quotes(market.USD_CUBE[0])
    full = [smile for smile in quotes.smiles if not smile.is_only_at_the_money]
    names = ("forward", "expiry", "strikes", "normal_vols")
    some = [{name: getattr(smile, name) for name in names} for smile in full[::10]]
    true, mixture = race(
        lambda: [calibrate(FreeSabr, **smile) for smile in some],
        lambda: [calibrate(MixtureSabr, **smile, parametrization="full") for smile in some],
        rounds=2,
    )
    over("A true-model fit of a USD smile, over a full mixture's", true / 10, mixture / 10, 2)
    cubes = (
        partial(calibrate_cube, MixtureSabr, q) for q in (quotes, replace(quotes, smiles=full))
    )
    over("The USD cube with the mixture, over its 98 full smiles", *race(*cubes, rounds=2), 2)
    started = time.perf_counter()
    command = [sys.executable, "-m", "app", "calibrate", market.USD_CUBE[0]]
    subprocess.run(command, check=True, capture_output=True)
    over("The same by `sabr calibrate`, over 5 s", time.perf_counter() - started, 5.0, 1)


def many_trades() -> None:
    rng = np.random.default_rng(0)
    low, high = [-0.005, 0.25, 0.004, -0.6, 0.3, -2], [0.04, 20, 0.01, 0.6, 0.9, 2]
    forward, expiry, vol, rho, nu, move = rng.uniform(low, high, (TRADES, 6)).T.copy()
    nu, alpha = nu / expiry**0.35, vol / (forward + 0.03) ** 0.5
    strike = np.maximum(forward + move * vol * expiry**0.5, -0.02)
    shared = {"forward": forward, "expiry": expiry, "strike": strike, "rho": rho, "nu": nu}
    rows = np.column_stack([strike, forward, expiry, alpha, nu, rho, vol]).tolist()

    def by_quantlib() -> list[float]:
        return [
            ql.bachelierBlackFormula(
                ql.Option.Call, k, f,
                ql.shiftedSabrVolatility(k, f, t, a, 0.5, n, r, 0.03, ql.Normal) * t**0.5,
            )
            for k, f, t, a, n, r, _ in rows
        ]  # fmt: skip

    def by_pyfeng() -> list[float]:
        return [
            pyfeng_normal(v, r, n).price(k, f, t) for k, f, t, _, n, r, v in rows[:PEERS_TRADES]
        ]

    hagan = partial(price_many, ShiftedSabr, alpha=alpha, beta=0.5, shift=0.03, **shared)
    normal = partial(price_many, NormalSabr, alpha=vol, **shared)
    compare(
        "100,000 trades by Hagan",
        "a loop over QuantLib",
        *race(hagan, by_quantlib, rounds=7),
        10,
        "",
        "",
    )
    ours, theirs = race(normal, by_pyfeng, rounds=5)
    gap = np.abs(normal().prices[:PEERS_TRADES] / np.ravel(by_pyfeng()) - 1).max()
    work, peer = "The same by the exact normal model", "a loop over PyFENG, from 500"
    compare(work, peer, ours, theirs * TRADES / PEERS_TRADES, 100, f"{gap:.0e} apart", "")


def main() -> None:
    warm_up()
    comparison_header()
    many_trades()
    print()
    header("Work", "Time", "Over", "Ratio", "At most")
    greeks_over_prices()
    if market.USD_CUBE:
        fits()
