"""The real SOFR caps, and books of caps, CMS legs and spreads on the real USD cubes."""

import time
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np

from benchmarks.portfolio import usd_curves
from benchmarks.report import duration, header, row
from pricing import (
    Cube,
    MixtureSabr,
    NormalSabr,
    ShiftedSabr,
    calibrate_caps,
    calibrate_cube,
    read_caps,
    read_quotes,
    value_portfolio,
    warm_up,
)
from tests import market

FITS = {
    "Hagan, β = 0.5, 3% shift": (ShiftedSabr, {"beta": 0.5, "shift": 0.03}),
    "Hagan, β fitted, 3% shift": (ShiftedSabr, {"shift": 0.03}),
    "normal": (NormalSabr, {}),
    "mixture": (MixtureSabr, {}),
}
LEG = {"term": "10Y", "tenor": "10Y"}
PRODUCTS: dict[str, dict[str, Any]] = {
    "cap": {"term": "10Y"},
    "cms_cap": LEG,
    "cms_spread": LEG | {"second_tenor": "2Y", "correlation": 0.8},
}
NOISE = 0.25e-4


def timed(work: Callable[[], Any]) -> tuple[Any, str]:
    started = time.perf_counter()
    return work(), duration(time.perf_counter() - started)


def wings(cube: Cube) -> Any:
    """Each caplet's vols, 125 bp below the quotes and 200 bp above."""
    smiles = (cube.smile(placed.node.expiry, "3M", looks_back=True) for placed in cube.grid.placed)
    return np.array([smile.normal_vols([-0.02, 0.12]) for smile in smiles])


def main() -> None:
    if not market.USD_CUBE:
        print("Skipped: SABR_MARKET_DATA names no folder of cubes.")
        return
    warm_up()
    curves, rng = usd_curves(), np.random.default_rng(0)
    caps = read_caps(market.FOLDER / "ore_usd_caps_2024-03-19.csv").caps
    noisy = [
        [c | {"normal_vols": rng.normal(c["normal_vols"], NOISE)} for c in caps] for _ in range(6)
    ]
    header("Model", "Mean RMS, bp", "Largest", "Time", "Wings' move under noise, bp")
    for name, (model_type, fixed) in FITS.items():
        fit = partial(calibrate_caps, model_type, curves=curves, fixed=fixed)
        cube, seconds = timed(partial(fit, caps))
        move = 1e4 * max(np.abs(wings(fit(own)) - wings(cube)).max() for own in noisy)
        summary = cube.summary
        row(name, f"{summary.mean_rms_bp:.2f}", f"{summary.max_rms_bp:.2f}", seconds, f"{move:.1f}")

    print()
    swaptions = calibrate_cube(MixtureSabr, read_quotes(market.USD_CUBE[0]), curves=curves)
    header("100 trades of 40 periods", "Values", "With risk")
    for product, terms in PRODUCTS.items():
        starts = [curves.valuation_date + timedelta(int(n)) for n in rng.integers(7, 365, 100)]
        level = 0.0 if product == "cms_spread" else 0.04
        trades = [
            {"product": product, "notional": 1e6, "start": start, "strike": strike} | terms
            for start, strike in zip(starts, rng.normal(level, 0.005, 100).tolist(), strict=True)
        ]
        own = cube if product == "cap" else swaptions
        times = [timed(partial(value_portfolio, own, trades, risk=r))[1] for r in (False, True)]
        row(f"`{product}`", *times)
