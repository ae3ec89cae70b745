"""A bounded run of requests whose parameters never repeat. Any answer but 200 stops it."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import orjson
import psutil

from benchmarks.load import post_all
from benchmarks.report import header, row
from schemas.examples import CHF_SMILE, MIXTURE
from tests.server import serving

ROUNDS, MOST_REQUESTS = 8, 20_000
RNG = np.random.default_rng(1)


def bodies(kind: str) -> Iterator[bytes]:
    for _ in range(MOST_REQUESTS):
        a, b, c, d = RNG.uniform(0.5, 1.5, 4).tolist()
        body = {"forward": 0.01 * (a - 1), "expiry": b, "strikes": CHF_SMILE["strikes"]}
        if kind == "fit":
            body |= {
                "model": {"type": "mixture"},
                "normal_vols": [c * v for v in CHF_SMILE["normal_vols"]],
            }
        elif kind == "free":
            body["model"] = {
                "type": "free",
                "alpha": 0.02,
                "beta": 0.25,
                "rho": c - 1,
                "nu": 0.5 * d,
            }
        else:
            body["model"] = MIXTURE | {"nu1": c, "nu2": d}
        yield orjson.dumps(body)


def main() -> None:
    mix = [
        ("price", "mixture", 3),
        ("price", "free", 1),
        ("density", "mixture", 1),
        ("greeks", "mixture", 1),
        ("calibrate", "fit", 1),
    ]
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Path(folder), "--job-workers", "0") as service,
    ):
        served, sizes = 0, []
        for _ in range(ROUNDS):
            for route, kind, seconds in mix:
                served += len(
                    post_all(service.base_url.port, f"/v1/{route}", bodies(kind), 4, seconds)
                )
            sizes.append(f"{psutil.Process(service.process.pid).memory_info().rss / 1e6:.0f}")
    header("Requests, all answered 200", "Memory in MB after each round")
    row(f"{served:,}", " ".join(sizes))
