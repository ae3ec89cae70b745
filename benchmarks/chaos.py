"""Seeded kills, freezes and outages, while jobs are posted and cubes are published."""

import os
import random
import signal
import sqlite3
import subprocess
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from benchmarks.report import header, row
from sabr_client import Client, UnavailableError
from schemas.examples import CHF_SMILE
from tests.postgres import PROGRAMS, Postgres, running_postgres
from tests.server import free_port, serving, working

FAULTS = int(os.environ.get("SABR_CHAOS_FAULTS", "110"))  # on each database
WORKERS, MOST_UNFINISHED, LAST_WAIT_SECONDS = 2, 3, 300
Json = dict[str, Any]


def market(level: float) -> Json:
    """Synthetic, with some nodes that borrow, so that the job has both its stages."""
    full = CHF_SMILE | {"normal_vols": [level * vol for vol in CHF_SMILE["normal_vols"]]}
    lone = {"forward": -0.0011, "expiry": 2.0, "atm_vol": level * 0.006}
    smiles = [smile | {"tenor": tenor} for smile in (full, lone) for tenor in range(1, 13)]
    return {"model": {"type": "mixture"}, "smiles": smiles}


MARKETS = [market(level) for level in (0.9, 1.0, 1.1)]


class Site:
    """A service and its workers on one database, and what can befall them."""

    def __init__(self, folder: Path, postgres: Postgres | None, stack: ExitStack) -> None:
        self._folder, self._postgres, self._stack, self.port = folder, postgres, stack, free_port()
        url = postgres.new_database() if postgres else f"sqlite:///{folder}/jobs.db"
        self._settings = {"SABR_DATABASE_URL": url, "SABR_WORKER_TIMEOUT_SECONDS": "2"}
        self._settings["SABR_MAX_CUBE_VERSIONS"] = "100000"
        self._random = random.Random(1)
        self._workers = [self._worker() for _ in range(WORKERS)]
        self._service = self._serve()

    def _worker(self) -> Any:
        return self._stack.enter_context(working(self._folder, **self._settings))

    def _serve(self) -> Any:
        started = serving(self._folder, "--job-workers", "0", port=self.port, **self._settings)
        return self._stack.enter_context(started).process

    def strike(self) -> str:
        faults = [
            self.kill_worker,
            self.freeze_worker,
            self.kill_service,
            self.freeze_service,
            self.outage,
        ]
        (fault,) = self._random.choices(faults, [5, 5, 1, 2, 2])
        time.sleep(self._random.uniform(0.1, 1.0))
        fault()
        return fault.__name__.replace("_", " ")

    def _ready_worker(self) -> Any:
        """A fault in one that is still starting would prove little."""
        worker, deadline = self._random.choice(self._workers), time.monotonic() + 60
        while "is ready" not in worker.log.read_text():
            assert worker.poll() is None, worker.log.read_text()
            assert time.monotonic() < deadline, worker.log.read_text()
            time.sleep(0.1)
        time.sleep(self._random.uniform(0.0, 0.6))
        return worker

    def kill_worker(self) -> None:
        (worker := self._ready_worker()).kill()
        self._workers[self._workers.index(worker)] = self._worker()

    def kill_service(self) -> None:
        self._service.kill()
        self._service.wait()
        self._service = self._serve()

    def freeze_worker(self) -> None:
        self._freeze(self._ready_worker(), longest=4.0)  # often past its timeout

    def freeze_service(self) -> None:
        self._freeze(self._service, longest=4.0)

    def _freeze(self, process: subprocess.Popen[bytes], longest: float) -> None:
        process.send_signal(signal.SIGSTOP)
        time.sleep(self._random.uniform(0.1, longest))
        process.send_signal(signal.SIGCONT)

    def outage(self) -> None:
        """PostgreSQL crashes, and SQLite is locked by another program."""
        seconds = self._random.uniform(0.2, 3.0)
        if self._postgres:
            self._postgres.crash()
            time.sleep(seconds)
            self._postgres.start()
            return
        with closing(sqlite3.connect(self._folder / "jobs.db", timeout=60)) as other:
            other.execute("BEGIN IMMEDIATE")
            time.sleep(seconds)


def insist(action: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    for _ in range(600):
        with suppress(UnavailableError):
            return action(*arguments, **options)
        time.sleep(0.2)
    raise AssertionError("The service never came back.")


class Desk:
    """Posts jobs and cubes until it is told to stop, and then checks every one."""

    def __init__(self, client: Client) -> None:
        self._client, self.enough = client, threading.Event()
        self.jobs: dict[str, int] = {}
        self.versions: dict[str, int] = {}
        # Even now an answer may be slower than this impatient client, as the workers are starting.
        posted = [
            insist(client.post_job, request, idempotency_key=f"quiet {kind}")
            for kind, request in enumerate(MARKETS)
        ]
        self._quiet = [insist(client.wait_for_job, job.id, timeout=120) for job in posted]

    def keep_busy(self) -> None:
        client = self._client
        while not self.enough.wait(0.2):
            recent = insist(client.list_jobs, limit=50)
            if sum(job.finished_at is None for job in recent) < MOST_UNFINISHED:
                number = len(self.jobs)
                kind, key = number % len(MARKETS), f"post {number}"
                request = MARKETS[kind] | {"save_as": "shared"}
                self.jobs[insist(client.post_job, request, idempotency_key=key).id] = kind
                if number % 4 == 0:
                    put = insist(client.put_cube, "shared", self._quiet[kind], idempotency_key=key)
                    self.versions[put.cube] = kind

    def check(self) -> tuple[int, int, int]:
        """The jobs that are lost, the results that differ, and the versions that are wrong."""
        client, lost, different = self._client, 0, 0
        deadline = time.monotonic() + LAST_WAIT_SECONDS
        for job_id, kind in self.jobs.items():
            while (
                not (job := insist(client.get_job, job_id)).finished_at
                and time.monotonic() < deadline
            ):
                time.sleep(0.2)
            if job.result and job.cube and job.cube not in self.versions:
                self.versions[job.cube] = kind
                different += job.result != self._quiet[kind]
            else:
                print("Lost:", job.model_dump(exclude={"result"}))
                lost += 1
        stored = {version.cube for version in client.list_cubes()}
        numbered = {f"shared@{number + 1}" for number in range(len(stored))}
        wrong = (stored ^ self.versions.keys()) | (stored ^ numbered)
        for name in stored - wrong:
            if client.get_cube(name).smiles != self._quiet[self.versions[name]].smiles:
                wrong.add(name)
        return lost, different, len(wrong)


@contextmanager
def database(name: str) -> Iterator[Postgres | None]:
    with ExitStack() as stack:
        yield stack.enter_context(running_postgres()) if name == "PostgreSQL" else None


def run(name: str) -> bool:
    with tempfile.TemporaryDirectory() as folder, database(name) as postgres, ExitStack() as stack:
        site = Site(Path(folder), postgres, stack)
        client = Client(f"http://127.0.0.1:{site.port}", retries=0, timeout=2, trust_env=False)
        desk = Desk(stack.enter_context(client))
        with ThreadPoolExecutor(1) as pool:
            busy = pool.submit(desk.keep_busy)
            try:
                faults = Counter(site.strike() for _ in range(FAULTS))
            finally:
                desk.enough.set()
            busy.result()
        failures = desk.check()
        takeovers = sum(log.read_text().count("Taking over") for log in Path(folder).glob("*.log"))
    listed = ", ".join(f"{count} {fault}" for fault, count in sorted(faults.items()))
    row(name, f"{FAULTS}: {listed}", takeovers, len(desk.jobs), len(desk.versions), *failures)
    return not any(failures)


def main() -> None:
    header(
        "Database",
        "Faults",
        "Takeovers",
        "Jobs",
        "Versions",
        "Jobs lost",
        "Results that differ",
        "Wrong versions",
    )
    with ThreadPoolExecutor() as pool:
        passed = list(pool.map(run, ["SQLite", "PostgreSQL"][: 1 + bool(PROGRAMS)]))
    assert all(passed)
