"""A long run of Schemathesis over every route, in rounds that each have a seed of their own."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.report import header, row
from schemas.examples import PORTFOLIO
from tests.server import serving

REQUESTS = int(os.environ.get("SABR_FUZZ_REQUESTS", "200000"))
FIRST_SEED = int(os.environ.get("SABR_FUZZ_SEED", "0"))  # so that runs can share the work
MOST_SECONDS = 3 * 3600
OPTIONS = (
    "--checks not_a_server_error --continue-on-failure --generation-database none --no-shrink "
    "--suppress-health-check all --request-timeout 100 --max-examples 500"
)
SETTINGS = {
    "SABR_JOB_WORKERS": "0",
    "SABR_MAX_REQUEST_SECONDS": "0.5",
    "SABR_MAX_QUEUED_JOBS": "1000000",
    "SABR_MAX_CUBE_VERSIONS": "1000000",
    "SABR_ACCESS_LOG": "false",
}


def answered(service: httpx.Client) -> Counter[tuple[str, str]]:
    """By route and status, as the service counted them."""
    counts: Counter[tuple[str, str]] = Counter()
    for family in text_string_to_metric_families(service.get("/metrics").text):
        for name, labels, value, *_ in family.samples:
            if name == "sabr_request_duration_seconds_count":
                counts[f"{labels['method']} {labels['route']}", labels["status"]] += int(value)
    return counts


def tracebacks(log: Path) -> set[str]:
    """The last lines of each, without repeats."""
    lines = [line for line in log.read_text().splitlines() if '"traceback"' in line]
    return {json.loads(line)["traceback"][-1200:] for line in lines}


def main() -> None:
    header("Requests", "Routes", "Answered 2xx", "Answered 500", "Minutes")
    started, seed = time.monotonic(), FIRST_SEED
    faults: set[str] = set()
    program = Path(sys.executable).with_name("schemathesis")
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder), **SETTINGS) as service:
        counts = answered(service)
        while counts.total() < REQUESTS and time.monotonic() - started < MOST_SECONDS:
            service.put("/v1/cubes/example", json=PORTFOLIO["cube"]).raise_for_status()
            phases = "fuzzing" if seed else "examples,coverage,fuzzing"
            arguments = [
                f"{service.base_url}/openapi.json",
                "--seed",
                str(seed),
                "--phases",
                phases,
            ]
            subprocess.run(
                [program, "run", *arguments, *OPTIONS.split()], cwd=folder, capture_output=True
            )
            counts, seed = answered(service), seed + 1
            good, bad = (
                sum(n for (_, s), n in counts.items() if s.startswith(kind))
                for kind in ("2", "500")
            )
            routes = {r for r, status in counts if status != "405" and not r.endswith("other")}
            row(
                f"{counts.total():,}",
                len(routes),
                f"{good:,}",
                bad,
                round((time.monotonic() - started) / 60),
            )
            for fault in tracebacks(service.log) - faults:
                faults.add(fault)
                print(fault, flush=True)
    assert not faults
