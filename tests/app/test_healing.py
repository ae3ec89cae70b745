"""Frozen workers, full disks, killed parents and bad roles end in recovery or in a clean stop."""

import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import pytest
import sqlalchemy as sa

from app.cubes.fitting import PlannedCube
from app.cubes.plan import plan_from_request
from app.jobs import database
from app.jobs.pieces import PieceRunner
from app.jobs.store import Store
from app.operations.logs import without_passwords
from app.settings import Settings
from sabr_client import Client
from schemas.cubes import CubeRequest
from schemas.examples import CUBE, SMILE
from tests.server import eventually, finished, serving, working

pytestmark = pytest.mark.skipif(
    sys.platform != "linux", reason="It uses Linux's signals and limits."
)

JOBS = "/v1/calibration-jobs"
QUICK = {"SABR_WORKER_TIMEOUT_SECONDS": "2"}
# The first worker to start stops itself as it holds its job's row.
FREEZING = """
import os, signal, sys, sqlalchemy as sa

@sa.event.listens_for(sa.Engine, "after_cursor_execute")
def freeze(connection, cursor, statement, *_):
    if statement.startswith("UPDATE sabr_jobs") and not os.path.exists("frozen"):
        open("frozen", "w").close()
        os.kill(os.getpid(), signal.SIGSTOP)
"""


@pytest.fixture
def freezing(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(FREEZING)
    return QUICK | {"PYTHONPATH": str(tmp_path)}


def test_a_worker_frozen_in_a_transaction_loses_its_lock_and_its_piece(
    tmp_path, postgres, freezing
):
    settings = freezing | {"SABR_DATABASE_URL": postgres.new_database()}
    with (
        working(tmp_path, **settings),
        working(tmp_path, **settings),
        serving(tmp_path, "--job-workers", "0", **settings) as service,
    ):
        job = finished(service, service.post(JOBS, json=CUBE).json()["id"])
        assert (job["status"], (tmp_path / "frozen").exists()) == ("succeeded", True)


def test_a_worker_frozen_with_sqlites_lock_is_killed_and_replaced(tmp_path, freezing):
    with serving(tmp_path, "--job-workers", "1", **freezing) as service:
        assert (
            finished(service, service.post(JOBS, json=CUBE).json()["id"])["status"] == "succeeded"
        )
        assert "is frozen, and is killed" in service.log.read_text()


def test_a_full_disk_shows_in_readiness_and_metrics_until_there_is_room(tmp_path):
    with serving(tmp_path, "--job-workers", "0", SABR_ACCESS_LOG="false") as service:
        assert service.get("/readyz").is_success
        # No file may then grow past the log's few lines.
        _, most = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (8192, most))
        assert [service.post(JOBS, json=CUBE).status_code, service.get("/readyz").status_code] == [
            503
        ] * 2
        assert "sabr_database_up 0" in service.get("/metrics").text
        assert service.post("/v1/greeks", json=SMILE).is_success
        assert "disk I/O error" in service.log.read_text()
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (most, most))
        assert service.get("/readyz").is_success
        with closing(sqlite3.connect(tmp_path / "jobs.db")) as other:
            other.execute("BEGIN IMMEDIATE")
            assert service.get("/readyz").status_code == 503


def test_several_processes_outlast_their_temporary_folder_but_not_their_parent(tmp_path):
    (temporary := tmp_path / "temporary").mkdir()
    with serving(
        tmp_path, "--workers", "2", "--job-workers", "0", TMPDIR=str(temporary)
    ) as service:
        shutil.rmtree(temporary)
        for route in ("price", "density", "greeks"):
            assert service.post(f"/v1/{route}", json=SMILE).is_success
        assert 'route="/v1/greeks"' in service.get("/metrics").raise_for_status().text
        service.process.kill()

        def is_gone():
            try:
                service.get("/livez")
            except httpx.TransportError as error:
                return isinstance(error, httpx.ConnectError)

        try:
            eventually(is_gone, seconds=30)
        except AssertionError:
            os.killpg(service.process.pid, signal.SIGKILL)
            raise


def test_a_role_that_may_not_create_schemas_is_named_without_its_password(tmp_path, postgres):
    url = postgres.new_database()
    engine = database.connect(Settings(database_url=url))
    with engine.begin() as connection:
        connection.execute(sa.text("CREATE ROLE clerk LOGIN; GRANT ALL ON SCHEMA public TO clerk"))
    engine.dispose()
    settings = {"SABR_DATABASE_URL": url.replace("//sabr@", "//clerk:hidden@")}
    with (
        working(tmp_path, **settings) as worker,
        serving(tmp_path, "--job-workers", "0", **settings) as service,
    ):
        assert [service.get("/readyz").status_code, service.post(JOBS, json=CUBE).status_code] == [
            503
        ] * 2
        assert "sabr_database_up 0" in service.get("/metrics").text
        assert worker.wait(60) == 1
    for log in (service.log.read_text(), worker.log.read_text()):
        assert ("permission denied" in log, "hidden" in log) == (True, False)
    assert (
        without_passwords("at postgresql://a:b@c@host/d?password=e&f")
        == "at postgresql://a:***@host/d?password=***&f"
    )


@pytest.mark.parametrize(
    ("statement", "is_retried"),
    [("PRAGMA query_only = 1", True), ("DROP TABLE sabr_pieces", False)],
)
def test_only_an_error_that_may_pass_is_retried_and_no_fit_is_repeated(
    tmp_path, monkeypatch, statement, is_retried
):
    store = Store(Settings(database_url=f"sqlite:///{tmp_path}/jobs.db"))
    job, fits = store.submit(plan_from_request(CubeRequest(**CUBE)), "", None), []
    run_piece = PlannedCube.run_piece

    def execute(text):
        with store.engine.begin() as connection:
            connection.exec_driver_sql(text)

    def fit_and_break(*arguments):
        fits.append(run_piece(*arguments))
        execute(statement)
        return fits[-1]

    monkeypatch.setattr(PlannedCube, "run_piece", fit_and_break)
    monkeypatch.setattr(database.time, "sleep", lambda _: execute("PRAGMA query_only = 0"))
    if is_retried:
        PieceRunner(store).run(job["id"], 0)
        assert store.get(job["id"], "")["status"] == "succeeded"
    else:
        with pytest.raises(sa.exc.OperationalError, match="no such table"):
            PieceRunner(store).run(job["id"], 0)
    assert len(fits) == 1
    store.engine.dispose()


def test_the_client_waits_through_a_restart(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        with serving(tmp_path, "--job-workers", "0") as first:
            client, seen = Client(str(first.base_url), retries=0, trust_env=False), []
            waiting = pool.submit(
                client.wait_for_job, client.post_job(CUBE).id, timeout=120, on_progress=seen.append
            )
            eventually(lambda: seen)
        with client, serving(tmp_path, "--job-workers", "1", port=first.base_url.port):
            assert waiting.result().summary.fitted == 1


ONE_KERNEL = """
import os, resource, sys, numpy as np

def read_only(event, arguments):
    writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if writes or event == "os.mkdir":
        raise PermissionError(30, "Read-only file system")

if sys.argv[1] == "read-only":  # Permissions would not stop root.
    sys.addaudithook(read_only)
if sys.argv[1] == "full":
    resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))
from pricing.kernels.arithmetic.arrays import first_outside

print(first_outside(np.array([0.0, 2.0]), 0.0, 1.0), sum(first_outside.stats.cache_hits.values()))
"""


def test_a_kernel_cache_that_is_full_damaged_or_read_only(tmp_path):
    def run(disk):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        done = subprocess.run(
            [sys.executable, "-B", "-c", ONE_KERNEL, disk],
            env=environment,
            capture_output=True,
            text=True,
            check=True,
        )
        return done.stdout.split(), done.stderr

    compiled, loaded = ["1", "0"], ["1", "1"]
    result, log = run("full")
    assert (result, "cannot be written (File too large)" in log) == (compiled, True)
    assert run("sound") == (compiled, "")
    for index in tmp_path.rglob("*.nbi"):
        index.write_bytes(b"")
    result, log = run("sound")
    assert (result, "is damaged" in log) == (compiled, True)
    assert run("read-only")[0] == loaded
