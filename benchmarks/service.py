"""The service over a real socket, with one HTTP process."""

import sys
import tempfile
from itertools import repeat
from pathlib import Path

import httpx
import numpy as np
import orjson

from app.cubes.fitting import PlannedCube
from app.cubes.plan import plan_from_request
from benchmarks.load import post_all
from benchmarks.peer_models import pyfeng_normal
from benchmarks.peers import EXPIRY, FORWARD, STRIKES
from benchmarks.report import compare, comparison_header, race
from benchmarks.scaling import synthetic_cube
from schemas.cubes import CubeRequest
from schemas.examples import MIXTURE
from tests.server import eventually, serving

MARKET = {"forward": FORWARD, "expiry": EXPIRY, "strikes": STRIKES.round(6).tolist()}
SMILE = orjson.dumps({"model": MIXTURE} | MARKET)
MOST_REQUESTS = 100_000


def main() -> None:
    comparison_header()
    empty_command = [sys.executable, Path(__file__).with_name("empty_app.py")]
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Path(folder)) as service,
        serving(Path(folder), "--job-workers", "0", SABR_ACCESS_LOG="false") as unlogged,
        serving(Path(folder), command=empty_command) as empty,
    ):
        port = service.base_url.port
        eventually(lambda: service.log.read_text().count("is ready") >= 2)
        # Each round has new parameters, so that no G table is in the cache.
        rng, rounds = np.random.default_rng(1), 8
        draws = rng.uniform([0.003, -0.8, 0.2], [0.01, 0.8, 1.2], (rounds, 1000, 3)).tolist()
        bodies = [
            orjson.dumps(
                {
                    "requests": [
                        {"model": {"type": "normal", "alpha": a, "rho": r, "nu": n}} | MARKET
                        for a, r, n in draw
                    ]
                }
            )
            for draw in draws
        ]
        ours = min(post_all(port, "/v1/price/batch", bodies, 1, 30))
        (theirs,) = race(
            lambda: [pyfeng_normal(*p).price(STRIKES, FORWARD, EXPIRY) for p in draws[0]], rounds=4
        )
        compare(
            "1,000 different normal smiles in a batch", "PyFENG in process", ours, theirs, 3, "", ""
        )

        def each(server: httpx.Client, path: str, body: bytes) -> float:
            sent = post_all(server.base_url.port, path, repeat(body, MOST_REQUESTS), 8, 1.0)
            return 1.0 / len(sent)

        work = (
            (unlogged, "/v1/price", SMILE),
            (service, "/v1/price", SMILE),
            (empty, "/empty", b"{}"),
        )
        quiet, logged, least = np.min([[each(*turn) for turn in work] for _ in range(9)], axis=0)
        peer = "an empty FastAPI POST, with no access log"
        compare("One mixture smile a request, with no access log", peer, quiet, least, 0.65, "", "")
        compare("The same with the access log, as by default", peer, logged, least, 0.65, "", "")

        cube = PlannedCube(plan_from_request(CubeRequest(**synthetic_cube(100)))).fit()
        unlogged.put("/v1/cubes/eur", json=cube).raise_for_status()
        node, strikes = cube["smiles"][5], {"strikes": MARKET["strikes"]}
        points = (
            {name: node[name] for name in ("model", "forward", "expiry")},
            {"cube": "eur", "expiry": node["expiry"], "tenor": node["tenor"]},
            {"cube": "eur", "expiry": 1.01 * node["expiry"], "tenor": 2.5},
        )
        bodies = [orjson.dumps(point | strikes) for point in points]
        times = [[each(unlogged, "/v1/price", body) for body in bodies] for _ in range(9)]
        inline, *named = np.min(times, axis=0)
        for where, seconds in zip(("at a node", "between four nodes"), named, strict=True):
            compare(f"A price by name, {where}", "the model inline", seconds, inline, 0.667, "", "")

        def p99() -> float:
            return float(
                np.quantile(post_all(port, "/v1/price", repeat(SMILE, MOST_REQUESTS), 1, 4.0), 0.99)
            )

        idle = p99()
        job = service.post("/v1/calibration-jobs", json=synthetic_cube(5000)).headers["location"]
        eventually(lambda: service.get(job).json()["progress"] > 0)
        busy = p99()
        assert service.delete(job).json()["status"] == "cancelled", "The job ended too soon."
        compare(
            "One mixture smile a request: p99 while a cube job runs",
            "the same when idle",
            busy,
            idle,
            0.333,
            "",
            "",
        )
