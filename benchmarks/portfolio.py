"""A book on the real USD cube: its time, its growth, and its risk beside bumping and refitting."""

import csv
import time
import tracemalloc
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from benchmarks.report import duration, header, row
from pricing import Cube, Curves, MixtureSabr, calibrate_cube, read_quotes, value_portfolio, warm_up
from tests import market

BUMP = 0.05  # bp


def usd_curves() -> Curves:
    with (market.FOLDER / "ore_usd_curve_2024-03-19.csv").open() as file:
        rows = list(csv.DictReader(file))
    discount = {
        "tenors": [r["tenor"] for r in rows],
        "par_rates": [float(r["par_rate"]) for r in rows],
    }
    return Curves(valuation_date="2024-03-19", convention="USD-SOFR", discount=discount)


def book(curves: Curves, count: int) -> list[dict[str, Any]]:
    """Synthetic. Expiries are any day in 20 years, so that few trades share a swap."""
    rng = np.random.default_rng(0)
    days, tenors = rng.integers(30, 7300, count).tolist(), rng.integers(1, 31, count).tolist()
    strikes, sizes = (
        rng.uniform(0.015, 0.06, count).tolist(),
        rng.uniform(-1e6, 2e6, count).tolist(),
    )
    return [
        {"id": i, "product": "swaption", "notional": sizes[i], "strike": strikes[i]}
        | {"expiry": str(curves.valuation_date + timedelta(days[i])), "tenor": f"{tenors[i]}Y"}
        | {
            "option_type": ("payer", "receiver")[i % 2],
            "settlement": ("cash", "physical")[i % 5 > 0],
        }
        for i in range(count)
    ]


def measure(cube: Cube, trades: list[dict[str, Any]], risk: bool) -> tuple[float, float]:
    times = []
    for _ in range(2):
        fresh, started = Cube.from_json(cube.to_json()), time.perf_counter()
        value_portfolio(fresh, trades, risk=risk)
        times.append(time.perf_counter() - started)
    if risk:
        return min(times), 0.0
    tracemalloc.start()
    value_portfolio(cube, trades)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak / 2**20


def vega_errors(quotes: Any, cube: Cube, trades: list[dict[str, Any]]) -> list[float]:
    """Relative, for one quote in each of six seeded nodes. A bump refits the nodes it touches."""
    vegas = iter(value_portfolio(cube, trades, risk=True).vega_by_quote or [])
    by_node = [[next(vegas).vega for _ in smile.strikes] for smile in quotes.smiles]
    rng, errors = np.random.default_rng(0), []
    full = [i for i, row in enumerate(by_node) if len(row) > 1]
    for place in [*rng.choice(full, 4), *rng.choice(sorted({*range(len(by_node))} - {*full}), 2)]:
        index, totals = rng.integers(len(by_node[place])), []
        for side in (1, -1):
            smiles = list(quotes.smiles)
            vols = np.array(smiles[place].normal_vols)
            vols[index] += side * BUMP * 1e-4
            smiles[place] = replace(smiles[place], normal_vols=vols)
            moved = calibrate_cube(MixtureSabr, replace(quotes, smiles=smiles), curves=cube.curves)
            totals.append(value_portfolio(moved, trades).total_pv)
        errors.append(abs(by_node[place][index] * 2 * BUMP / (totals[0] - totals[1]) - 1))
    return errors


def main() -> None:
    if not market.USD_CUBE:
        print("Skipped: SABR_MARKET_DATA names no folder of cubes.")
        return
    warm_up()
    curves, quotes = usd_curves(), read_quotes(market.USD_CUBE[0])
    cube = calibrate_cube(MixtureSabr, quotes, curves=curves)
    header("Swaptions", "Values", "Peak memory", "With risk")
    for count in (10_000, 100_000):
        trades = book(curves, count)
        (seconds, memory), (with_risk, _) = (measure(cube, trades, risk) for risk in (False, True))
        row(f"{count:,}", duration(seconds), f"{memory:.0f} MB", duration(with_risk))
    errors = vega_errors(quotes, cube, book(curves, 10_000))
    print(f"\nVega against a refit to a bump of {BUMP} bp:", *(f"{error:.3%}" for error in errors))
