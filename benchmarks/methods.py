"""Each method's error and cost."""

import contextlib
import json
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from app.http.errors import Json
from benchmarks.report import duration, header, row
from pricing import (
    FreeSabr,
    MethodUndefinedError,
    Model,
    NormalSabr,
    Numerics,
    ShiftedSabr,
    Zabr,
    warm_up,
)
from pricing.methods.paths.simulation import MAX_PATH_STEPS
from pricing.models.base import MODEL_TYPES
from tests import sweep

MARKETS, SAMPLED_MARKETS, GRID_CASES = 120, 20, 100


def plausible(rng: np.random.Generator, kind: str) -> tuple[Model, dict[str, float], np.ndarray]:
    """3 months to 20 years, forwards from -0.6% to 2%, and 20 strikes within two deviations."""
    expiry, forward = (
        float(np.exp(rng.uniform(np.log(0.25), np.log(20)))),
        rng.uniform(-0.006, 0.02),
    )
    vol, rho, nu = (
        rng.uniform(0.004, 0.009),
        rng.uniform(-0.6, 0.8),
        rng.uniform(0.3, 0.9) / expiry**0.35,
    )
    beta, strikes = rng.uniform(0.05, 0.45), forward + vol * expiry**0.5 * np.linspace(-2, 2, 20)
    model: Model = NormalSabr(alpha=vol, rho=rho, nu=nu)
    if kind == "free":
        model = FreeSabr(alpha=vol / max(abs(forward), 0.003) ** beta, beta=beta, rho=rho, nu=nu)
    if kind == "shifted":
        model = ShiftedSabr(
            alpha=vol / (forward + 0.03) ** (2 * beta), beta=2 * beta, rho=rho, nu=nu, shift=0.03
        )
        strikes = strikes[strikes > -0.025]
    return model, {"forward": forward, "expiry": expiry}, strikes


def against_the_true_model() -> None:
    header(
        "Model",
        "Method",
        "Median error, bp",
        "90th percentile",
        "Markets with a gap",
        "Over 1 bp and not warned of",
        "Time",
    )
    for kind in ("normal", "free", "shifted", "zabr"):
        rng = np.random.default_rng(1)
        markets = [plausible(rng, "shifted" if kind == "zabr" else kind) for _ in range(MARKETS)]
        best = {"method": "analytic" if kind == "normal" else "pde"}
        fine = Numerics(points=256, steps=192)
        truths = [
            replace(m, **best).smile(**at, numerics=fine).normal_vols(k) for m, at, k in markets
        ]
        for method in MODEL_TYPES[kind].methods:
            count = SAMPLED_MARKETS if method == "monte_carlo" else MARKETS
            errors, times, unwarned = [], [], 0
            for (model, at, strikes), truth in zip(markets[:count], truths, strict=False):
                # ZABR's true price is known only at gamma = 1, where it is shifted SABR.
                own = Zabr(**model.parameters, gamma=1.0) if kind == "zabr" else model
                named, started = replace(own, method=method), time.perf_counter()
                with contextlib.suppress(MethodUndefinedError):
                    quotes = named.smile(**at).quote(strikes)
                    times.append(time.perf_counter() - started)
                    if np.isfinite(error := 1e4 * np.abs(quotes.normal_vols - truth).max()):
                        errors.append(error)
                        unwarned += error > 1 and not quotes.warnings
            median, high = (f"{value:.2g}" for value in np.quantile(errors, [0.5, 0.9]))
            row(
                kind,
                f"`{method}`",
                median,
                high,
                f"{count - len(errors)} of {count}",
                unwarned,
                duration(np.median(times)),
            )


def pde_to_the_edge_of_its_range() -> None:
    header(
        "`pde`, for",
        "Against",
        "Median error, bp",
        "Largest",
        "Over 0.1 bp or missing",
        "Of those, warned of",
    )
    for kind in sweep.EXACT_GRID_KINDS + sweep.REFINED_GRID_KINDS:
        rng = np.random.default_rng(1)
        errors, estimates = np.array([sweep.grid_error(rng, kind) for _ in range(GRID_CASES)]).T
        bad, truth = ~(errors <= 0.1), "exact" if kind in sweep.EXACT_GRID_KINDS else "finer grid"
        warned = np.sum(bad & ~(estimates <= 0.1))
        row(
            kind,
            truth,
            f"{np.nanmedian(errors):.1g}",
            f"{np.nanmax(errors):.2g}",
            f"{bad.sum()} of {GRID_CASES}",
            warned,
        )


def sampling_error(request: Json, scheme: str) -> str:
    """In standard errors of 400,000 paths, and then the noise of that figure."""
    model = Model.from_json(request["model"])
    at, sampled = (
        {n: request[n] for n in ("forward", "expiry")},
        replace(model, method="monte_carlo"),
    )
    steps = sampled.smile(**at, numerics=Numerics(scheme=scheme, paths=100)).numerics.steps
    paths = min(16 * 400_000, int(MAX_PATH_STEPS) // steps)
    numerics = Numerics(scheme=scheme, paths=paths, threads=2, seed=11)
    quotes = sampled.smile(**at, numerics=numerics).quote(request["strikes"])
    # Where only a handful of paths end, the standard error itself is not known.
    seen = quotes.standard_errors < 0.05 * quotes.time_values
    gaps = np.abs(quotes.prices - model.smile(**at).prices(request["strikes"]))[seen]
    noise = (400_000 / paths) ** 0.5
    return f"{np.max(gaps / quotes.standard_errors[seen]) * noise:.2f} ± {noise:.2f}"


def monte_carlo_bias() -> None:
    schemes = ("bessel", "log_euler", "quasi_milstein")
    header("Reference case", *(f"Largest error of `{scheme}`" for scheme in schemes))
    for file in sorted((Path(__file__).parents[1] / "tests/reference").glob("[an]*.json")):
        for case in json.loads(file.read_text()):
            if case["source"].startswith(("two-factor", "adaptive")):
                model = case["request"]["model"]
                absorbs = "shift" in model or model.get("boundary") == "absorbing"
                errors = (
                    sampling_error(case["request"], s) for s in schemes[: 3 if absorbs else 1]
                )
                row(case["name"], *errors)


def main() -> None:
    warm_up()
    for table in (against_the_true_model, pde_to_the_edge_of_its_range, monte_carlo_bias):
        table()
        print()
