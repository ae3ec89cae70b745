"""The full and the stable mixture on two real cubes: their fit, tails, bounds and wings."""

import time
from typing import Any, NamedTuple

import numpy as np

from benchmarks.report import duration, header, row
from pricing import MixtureSabr, NormalSabr, calibrate, cms, read_quotes, warm_up
from pricing.kernels.jit import Floats
from tests import market

CUBES = ("ore_usd_2024-03-19", "strata_eur_2016-02-29")
NOISE = 0.25e-4  # the standard deviation of each quote's
SEEDS = 10


class Measures(NamedTuple):
    rms_bp: float
    is_worse_than_normal: bool
    cms_over_atm: float
    is_on_bound: bool
    seconds: float
    wing_moves_bp: Floats  # by seed, the larger of the two


def full_smiles(cube: str) -> list[dict[str, Any]]:
    return [
        {name: getattr(smile, name) for name in ("forward", "expiry", "strikes", "normal_vols")}
        for smile in read_quotes(market.FOLDER / f"{cube}.csv").smiles
        if not smile.is_only_at_the_money
    ]


def measure(quotes: dict[str, Any], parametrization: Any, node: int, seeds: int) -> Measures:
    terms = {"forward": quotes["forward"], "expiry": quotes["expiry"]}
    wings = [min(quotes["strikes"]) - 0.01, max(quotes["strikes"]) + 0.02]
    started = time.perf_counter()
    fit = calibrate(MixtureSabr, **quotes, parametrization=parametrization)
    seconds, smile = time.perf_counter() - started, fit.model.smile(**terms)
    moves = np.zeros(seeds)
    for seed in range(seeds):
        noisy = np.random.default_rng([seed, node]).normal(quotes["normal_vols"], NOISE)
        arguments: dict[str, Any] = quotes | {"normal_vols": noisy}
        refit = calibrate(MixtureSabr, **arguments, parametrization=parametrization)
        moved = refit.model.smile(**terms).normal_vols(wings) - smile.normal_vols(wings)
        moves[seed] = 1e4 * np.abs(moved).max()
    return Measures(
        fit.rms_bp, fit.rms_bp > calibrate(NormalSabr, **quotes).rms_bp + 1e-6,
        cms(smile).cms_vol / float(smile.normal_vols([smile.forward])[0]), bool(fit.at_bounds),
        seconds, moves,
    )  # fmt: skip


def main() -> None:
    if not all((market.FOLDER / f"{cube}.csv").exists() for cube in CUBES):
        print("Skipped: SABR_MARKET_DATA names no folder of cubes.")
        return
    warm_up()
    header(
        "Cube", "Form", "Mean RMS, bp", "Worse than normal", "Most CMS / ATM vol", "On a bound",
        "Wing move, bp: median / most", "Refits over 2 bp", "Time",
    )  # fmt: skip
    for cube in CUBES:
        smiles = full_smiles(cube)
        for form in ("full", "stable"):
            found = [measure(quotes, form, node, SEEDS) for node, quotes in enumerate(smiles)]
            rms, worse, ratios, on_bound, seconds, moves = map(np.array, zip(*found, strict=True))
            row(
                cube, form, f"{rms.mean():.3f}", worse.sum(), f"{ratios.max():.3g}",
                f"{on_bound.sum()} of {len(smiles)}", f"{np.median(moves):.2f} / {moves.max():.2f}",
                f"{(moves > 2).sum()} of {moves.size}", duration(seconds.sum()),
            )  # fmt: skip
