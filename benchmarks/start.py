"""From a new process to its first price. Name another checkout in SABR_BASELINE to compare."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.report import duration, header, row
from tests.server import serving

HERE = Path(__file__).parents[1]
FIRST_PRICE = (
    "import pricing; "
    "pricing.NormalSabr(alpha=0.01, rho=0.1, nu=0.3).smile(forward=0.0, expiry=1.0).prices([0.0])"
)


def script(text: str, checkout: Path, cache: str) -> float:
    environment = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": cache}
    started = time.perf_counter()
    subprocess.run([sys.executable, "-P", "-c", text], env=environment, check=True)
    return time.perf_counter() - started


def service(checkout: Path, cache: str) -> float:
    command = (
        "env",
        f"PYTHONPATH={checkout}",
        f"NUMBA_CACHE_DIR={cache}",
        sys.executable,
        "-m",
        "app",
    )
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder), command=command):
        return time.perf_counter() - started


def main() -> None:
    checkouts = [HERE, *map(Path, filter(None, [os.environ.get("SABR_BASELINE")]))]
    header("Until", *("This checkout", "The baseline")[: len(checkouts)])
    with tempfile.TemporaryDirectory() as cache:
        row("`/healthz`, compiling every kernel", *(duration(service(c, cache)) for c in checkouts))
        for name, start in {
            "`/healthz`, with the kernels cached": lambda c: service(c, cache),
            "The library's first price": lambda c: script(FIRST_PRICE, c, cache),
            "QuantLib is imported": lambda c: script("import QuantLib", c, cache),
        }.items():
            turns = [[start(checkout) for checkout in checkouts] for _ in range(4)]
            row(name, *(duration(min(times)) for times in zip(*turns, strict=True)))
