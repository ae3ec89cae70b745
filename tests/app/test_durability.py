"""Jobs survive real kills, on both databases."""

import os
import signal
from contextlib import ExitStack

import pytest
import sqlalchemy as sa

from app.jobs import database
from app.jobs.pieces import MAX_ATTEMPTS
from app.settings import Settings
from schemas.examples import CHF_SMILE, SMILE
from tests.server import eventually, finished, serving, working

JOBS = "/v1/calibration-jobs"
# Eight pieces of a few tenths of a second each.
CUBE = {
    "model": {"type": "shifted", "method": "pde", "beta": 0.5, "shift": 0.02},
    "smiles": [CHF_SMILE | {"tenor": tenor} for tenor in range(1, 17)],
}


class Site:
    """One database, and the processes that a test starts on it."""

    def __init__(self, folder, url, stack):
        self._folder, self._stack = folder, stack
        self._settings = {"SABR_DATABASE_URL": url, "SABR_WORKER_TIMEOUT_SECONDS": "2"}
        self._engine = database.connect(Settings(database_url=url))
        stack.callback(self._engine.dispose)

    def serve(self, job_workers):
        return self._stack.enter_context(
            serving(self._folder, "--job-workers", str(job_workers), **self._settings)
        )

    def worker(self):
        return self._stack.enter_context(working(self._folder, **self._settings))

    def rows(self, table):
        with self._engine.connect() as connection:
            return connection.execute(sa.select(table)).all()

    def unfinished_attempts(self):
        return sum(piece.attempts for piece in self.rows(database.pieces) if piece.results is None)

    def worker_ids(self):
        return {int(worker.id.split(":")[1]) for worker in self.rows(database.workers)}


@pytest.fixture
def site(database_url, tmp_path):
    with ExitStack() as stack:
        yield Site(tmp_path, database_url, stack)


def post_and_get_midway(service, site):
    job = service.post(JOBS, json=CUBE).raise_for_status().json()["id"]
    eventually(
        lambda: service.get(f"{JOBS}/{job}").json()["progress"] > 0 and site.unfinished_attempts()
    )
    return job


def assert_whole(job):
    assert job["status"] == "succeeded"
    assert [smile["tenor"] for smile in job["result"]["smiles"]] == list(range(1, 17))
    assert len({smile["rms_bp"] for smile in job["result"]["smiles"]}) == 1


def test_whole_service_is_killed_and_resumes_from_the_finished_pieces(site):
    service = site.serve(1)
    job = post_and_get_midway(service, site)
    os.killpg(service.process.pid, signal.SIGKILL)
    service.process.wait()
    done = {piece.number for piece in site.rows(database.pieces) if piece.results}
    assert 0 < len(done) < 8
    service = site.serve(1)
    later = eventually(
        lambda: (
            (rows := site.rows(database.pieces))
            and sum(bool(p.results) for p in rows) >= 7
            and rows
        )
    )
    assert all(piece.attempts == 1 for piece in later if piece.number in done)
    assert_whole(finished(service, job))


def test_dead_workers_piece_is_taken_over_by_another(site):
    service, doomed = site.serve(0), site.worker()
    job = post_and_get_midway(service, site)
    doomed.kill()
    site.worker()
    assert_whole(finished(site.serve(0), job))


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_serve_replaces_a_dead_worker_and_stops_its_own(site):
    service = site.serve(1)
    job = post_and_get_midway(service, site)
    (first,) = site.worker_ids()
    os.kill(first, signal.SIGKILL)
    assert_whole(finished(service, job))
    service.process.terminate()
    assert service.process.wait(30) == 0
    assert site.worker_ids() <= {first}
    with pytest.raises(ProcessLookupError):
        os.killpg(service.process.pid, 0)


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_job_that_keeps_killing_its_worker_fails(site):
    service = site.serve(0)
    endless = CUBE | {"smiles": CUBE["smiles"][:1], "numerics": {"points": 600, "steps": 1000}}
    job = service.post(JOBS, json=endless).json()["id"]
    for attempt in range(1, MAX_ATTEMPTS + 1):
        worker = site.worker()
        eventually(lambda attempt=attempt: site.unfinished_attempts() == attempt)
        worker.kill()
    site.worker()
    failed = finished(service, job)
    assert (failed["status"], failed["error"]["detail"][0]["type"]) == ("failed", "worker_died")


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_database_goes_away_for_a_while(site, postgres):
    service = site.serve(2)
    job = post_and_get_midway(service, site)
    postgres.crash()
    try:
        away = service.post(JOBS, json=CUBE)
        assert (away.status_code, away.headers["retry-after"]) == (503, "2")
        assert service.post("/v1/price", json=SMILE).is_success
        eventually(lambda: service.log.read_text().count("will be tried again") > 12)
    finally:
        postgres.start()
    assert_whole(finished(service, job))
