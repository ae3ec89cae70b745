"""A small job's wait behind a large one, how soon a cancel frees a worker, and the idle cost."""

import tempfile
import time
from pathlib import Path

import httpx
import psutil

from benchmarks.report import duration, header, row
from benchmarks.scaling import synthetic_cube
from schemas.examples import CUBE
from tests.server import eventually, finished, serving

JOBS = "/v1/calibration-jobs"
FINE = {"model": {"type": "free"}, "numerics": {"points": 600, "steps": 600}}
IDLE_SECONDS = 20


def small_job_seconds(service: httpx.Client) -> float:
    started = time.perf_counter()
    finished(service, service.post(JOBS, json=CUBE).json()["id"])
    return time.perf_counter() - started


def running(service: httpx.Client, body: object) -> str:
    job = service.post(JOBS, json=body).raise_for_status().headers["location"]
    eventually(lambda: service.get(job).json()["status"] == "running")
    return job


def main() -> None:
    header("What", "Measured", "Target")
    with tempfile.TemporaryDirectory() as folder:
        with serving(Path(folder), "--job-workers", "1") as service:
            large = running(service, synthetic_cube(5000))
            waits = [small_job_seconds(service) for _ in range(5)]
            assert service.delete(large).json()["status"] == "cancelled", "It ended too soon."
            row(
                "A job of one smile behind one of 5,000, on one worker: the slowest of five",
                duration(max(waits)),
                "2 s",
            )
            fine = running(service, synthetic_cube(2) | FINE)
            time.sleep(2)
            service.delete(fine)
            row(
                "The same after a cancel of `pde` fits with 600 points and steps",
                duration(small_job_seconds(service)),
                "1 s, or one solve",
            )
        with serving(Path(folder), "--job-workers", "2") as service:
            eventually(lambda: service.log.read_text().count("is ready") == 2)
            small_job_seconds(service)
            time.sleep(4)
            server = psutil.Process(service.process.pid)
            processes = [server, *server.children()]
            before = sum(sum(process.cpu_times()[:2]) for process in processes)
            time.sleep(IDLE_SECONDS)
            used = sum(sum(process.cpu_times()[:2]) for process in processes) - before
            row("An idle service with two workers, of one core", f"{used / IDLE_SECONDS:.2%}", "1%")
