"""Exact fits of the real cubes: how near they come, and what the correction costs."""

import time

import numpy as np

from benchmarks.report import header, row
from pricing import MixtureSabr, calibrate, check_smile, read_quotes, warm_up
from pricing.calibration.batch import Batch
from pricing.calibration.exact_fit import corrected_fit
from schemas.examples import CHF_SMILE
from tests import market


def main() -> None:
    warm_up()
    header(
        "Cube", "Largest error on sound quotes, bp", "Most RMS above a floor, bp", "With arbitrage",
        "Time of the correction: median / most",
    )  # fmt: skip
    for path in [*market.USD_CUBE, *market.CUBES]:
        errors, excesses, times, unsound = [0.0], [0.0], [], 0
        for quotes in read_quotes(path).smiles:
            if quotes.is_only_at_the_money:
                continue
            bare = calibrate(MixtureSabr, **{name: getattr(quotes, name) for name in CHF_SMILE})
            targets, seconds = Batch([quotes]).targets(0), []
            for _ in range(3):
                started = time.perf_counter()
                fit = corrected_fit(bare, targets, None, False)
                seconds.append(time.perf_counter() - started)
            times.append(1e3 * min(seconds))
            if bare.arbitrage_floor_bp:
                excesses.append(fit.rms_bp - bare.arbitrage_floor_bp)
            else:
                errors.append(np.abs(fit.errors_bp).max())
            smile = fit.model.smile(forward=quotes.forward, expiry=quotes.expiry)
            unsound += not check_smile(smile).arbitrage_free
        row(
            path.stem, f"{max(errors):.2g}", f"{max(excesses):.2g}", f"{unsound} of {len(times)}",
            f"{np.median(times):.1f} / {max(times):.1f} ms",
        )  # fmt: skip
