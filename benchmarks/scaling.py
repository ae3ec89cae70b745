"""How time and memory grow with the work and shrink with the workers, and what a start costs."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import httpx
import numpy as np
import psutil

from app.cubes.fitting import PlannedCube
from app.cubes.plan import plan_from_request
from app.http.errors import Json
from app.http.wire import to_json
from app.routes.batch import price_batch
from app.routes.prices import price
from benchmarks.report import header, race, row
from pricing import NormalSabr, warm_up
from schemas.cubes import CubeRequest
from schemas.examples import SMILE
from schemas.prices import BatchRequest, PriceRequest
from tests import market
from tests.server import eventually, finished, serving


def synthetic_cube(count: int) -> Json:
    """Twenty noisy smiles from made-up parameters, repeated along the tenors."""
    rng, smiles = np.random.default_rng(1), []
    for expiry in np.geomspace(0.25, 20, 20).tolist():
        strikes = 0.01 + np.linspace(-0.015, 0.02, 11)
        model = NormalSabr(alpha=0.006, rho=rng.uniform(-0.3, 0.6), nu=0.6 / expiry**0.4)
        vols = model.smile(forward=0.01, expiry=expiry).normal_vols(strikes) + rng.normal(
            0, 3e-5, 11
        )
        smiles.append(
            {
                "expiry": expiry,
                "forward": 0.01,
                "strikes": strikes.tolist(),
                "normal_vols": vols.tolist(),
            }
        )
    return {
        "model": {"type": "mixture"},
        "smiles": [smiles[i % 20] | {"tenor": 1 + i // 20} for i in range(count)],
    }


def _strikes(count: int) -> Callable[[], object]:
    body = SMILE | {"strikes": np.linspace(-0.015, 0.03, count).tolist()}
    return lambda: to_json(price(PriceRequest(**body), {}).run())


def _batch(count: int) -> Callable[[], object]:
    return lambda: to_json(price_batch(BatchRequest(requests=[SMILE] * count), {}).run())


def _cube(count: int) -> Callable[[], object]:
    body = synthetic_cube(count)
    return lambda: PlannedCube(plan_from_request(CubeRequest(**body))).fit()


def _peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _check(what: str, value: float, unit: str, target: float, at_most: bool = True) -> None:
    met = value <= target if at_most else value >= target
    row(
        what,
        f"{value:.3g}{unit}",
        f"{'at most' if at_most else 'at least'} {target:g}{unit}" + " **missed**" * (not met),
    )


def _job_seconds(service: httpx.Client, path: Path) -> float:
    started = time.perf_counter()
    job = service.post("/v1/calibration-jobs?type=mixture", content=path.read_bytes()).json()
    finished(service, job["id"])
    return time.perf_counter() - started


def main() -> None:
    warm_up()
    header("What", "Measured", "Target")
    for name, make, count in (
        ("strikes", _strikes, 10_000),
        ("batch", _batch, 1000),
        ("cube", _cube, 20),
    ):
        small, large = make(count), make(10 * count)
        one, ten = race(small, large, rounds=3)
        _check(f"Ten times the {name}, from {count:,}: time", ten / one, "x", 11)
        _check(
            f"Ten times the {name}: peak memory", _peak_bytes(large) / _peak_bytes(small), "x", 11
        )

    seconds, starts, cube = {}, [], synthetic_cube(400)
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            started = time.perf_counter()
            with serving(Path(folder), "--job-workers", str(workers)) as service:
                starts.append(time.perf_counter() - started)
                eventually(
                    lambda service=service, n=workers: (
                        service.log.read_text().count("is ready") == n
                    )
                )
                job = service.post("/v1/calibration-jobs", json=cube).json()["id"]
                started = time.perf_counter()
                time.sleep(2)  # Polling takes processor time from the workers.
                finished(service, job)
                seconds[workers] = time.perf_counter() - started
                real = [_job_seconds(service, path) for path in market.CUBES if workers == 2]
                server = psutil.Process(service.process.pid)
                sizes = [
                    process.memory_info().rss / 1e6 for process in (server, *server.children())
                ]
    _check(
        "Two workers against one, on 400 smiles", seconds[1] / seconds[2], "x", 1.7, at_most=False
    )
    if real:
        _check("The 169-smile cube with the mixture, as a job on two workers", max(real), " s", 5)
    _check("A warm start, until ready", max(starts), " s", 3)
    _check("Memory of the HTTP process", sizes[0], " MB", 300)
    _check("Memory of a job worker", max(sizes[1:]), " MB", 300)
