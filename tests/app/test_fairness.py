"""Jobs and keys share the workers, and work that nobody wants is stopped."""

import json
import socket
import threading

import pytest

from app.cubes.fitting import PlannedCube
from app.cubes.plan import plan_from_request
from pricing import FreeSabr, Numerics, calibrate
from pricing.core.stopping import Stopped, stopped_by
from pricing.methods.grids import two_factor
from schemas.cubes import CubeRequest
from schemas.examples import CHF_SMILE, CUBE, SMILE
from tests.server import eventually, finished, serving, working

JOBS = "/v1/calibration-jobs"
FIRST, SECOND = {"x-api-key": "first"}, {"x-api-key": "second"}
ENDLESS = {
    "model": {"type": "shifted", "method": "density_pde", "beta": 0.5, "shift": 0.02},
    "smiles": CUBE["smiles"],
    "numerics": {"points": 4000, "steps": 4000},
}


def cube(count, model="mixture"):
    smiles = [CHF_SMILE | {"expiry": 1 + n % 50 / 10, "tenor": 1 + n // 50} for n in range(count)]
    return {"model": {"type": model}, "smiles": smiles}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fairness")


@pytest.fixture(scope="module")
def service(folder):
    """The tests start its one worker."""
    with serving(folder, "--job-workers", "0", SABR_API_KEYS="first,second") as service:
        service.headers.update(FIRST)
        yield service


def post(service, body, headers=FIRST):
    return service.post(JOBS, json=body, headers=headers).raise_for_status().json()


def status(service, job, headers=FIRST):
    return service.get(f"{JOBS}/{job['id']}", headers=headers).json()


def test_a_small_job_waits_for_no_large_one_and_a_cancel_frees_the_worker(service, folder):
    large = post(service, cube(5000))
    assert [warning["code"] for warning in large["warnings"]] == ["no_workers"]
    assert "sabr_workers 0.0" in service.get("/metrics").text
    with working(folder) as worker:
        midway = eventually(lambda: (job := status(service, large))["progress"] > 0.01 and job)
        assert ("warnings" in midway, midway["seconds_left"] > 0) == (False, True)
        assert "sabr_workers 1.0" in service.get("/metrics").text
        assert finished(service, post(service, CUBE)["id"])["status"] == "succeeded"
        assert status(service, large)["progress"] < 0.5
        service.delete(f"{JOBS}/{large['id']}")

        # Twenty jobs of one key get no more turns than one job of another.
        many = [post(service, cube(400)) for _ in range(20)]
        other = post(service, cube(400), SECOND)
        eventually(lambda: status(service, other, SECOND)["status"] == "succeeded", pause=0.1)
        shares = [job["progress"] for job in service.get(JOBS, params={"limit": 20}).json()["jobs"]]
        assert sum(shares) < 8
        for job in many:
            service.delete(f"{JOBS}/{job['id']}")

        endless = post(service, ENDLESS)
        eventually(lambda: status(service, endless)["status"] == "running")
        service.delete(f"{JOBS}/{endless['id']}")
        assert finished(service, post(service, CUBE)["id"])["status"] == "succeeded"
        assert f"A piece of job {endless['id']} was stopped" in worker.log.read_text()


def test_a_piece_past_its_time_fails_its_job(service, folder):
    with working(folder, SABR_MAX_PIECE_SECONDS="0.3"):
        failed = finished(service, post(service, ENDLESS)["id"])
    assert (failed["status"], failed["error"]["detail"][0]["type"]) == ("failed", "timed_out")


def test_too_much_work_is_refused_at_once(service):
    answer = service.post(
        JOBS, json=cube(5000, "free") | {"numerics": {"points": 600, "steps": 600}}
    )
    assert (answer.status_code, answer.json()["detail"][0]["type"]) == (422, "work_limit")
    plan = plan_from_request(CubeRequest(**cube(5000, "free"), match_atm=True))
    assert PlannedCube(plan).seconds() < 86400  # The default numerics always pass.


def test_a_fit_stops_after_the_solve_in_which_it_was_asked_to(monkeypatch):
    wish, solves, march = threading.Event(), [], two_factor.march

    def counted(*arguments):
        solves.append(wish.set())
        return march(*arguments)

    monkeypatch.setattr(two_factor, "march", counted)
    with pytest.raises(Stopped), stopped_by(wish):
        calibrate(FreeSabr, **CHF_SMILE, numerics=Numerics(points=600, steps=600))
    assert len(solves) == 1


def test_requests_whose_callers_have_gone_are_dropped(service):
    heavy = {"model": SMILE["model"] | {"method": "monte_carlo"}, "numerics": {"paths": 1_000_000}}
    body = json.dumps(SMILE | heavy)
    head = f"POST /v1/price HTTP/1.1\r\nHost: a\r\nX-API-Key: first\r\nContent-Length: {len(body)}"
    callers = [socket.create_connection(("127.0.0.1", service.base_url.port)) for _ in range(8)]
    for caller in callers:
        caller.sendall(f"{head}\r\n\r\n{body}".encode())
    assert service.post("/v1/density", json=SMILE).is_success  # By now they are running or in line.
    for caller in callers:
        caller.close()

    def statuses():
        lines = map(json.loads, service.log.read_text().splitlines())
        return [line["status"] for line in lines if line.get("path") == "/v1/price"]

    eventually(lambda: len(statuses()) == 8)
    assert statuses() == [499] * 8


def test_the_largest_cube_can_be_its_own_initial_and_be_stored(service):
    node = PlannedCube(plan_from_request(CubeRequest(**cube(1)))).fit()["smiles"][0]
    node["violations"] = [{"kind": "mass", "low": 0.0, "high": 0.0, "size": 0.0}] * 12
    body = cube(5000)
    result = {
        "smiles": [node | {n: smile[n] for n in ("expiry", "tenor")} for smile in body["smiles"]]
    }
    job = post(service, body | {"initial": result})
    assert service.delete(f"{JOBS}/{job['id']}").is_success
    assert service.put("/v1/cubes/largest", json=result).status_code == 201
    swaption = {"expiry": 1, "tenor": 1, "strike": 0}
    assert service.post("/v1/cube/price", json={"cube": result, "swaptions": [swaption]}).is_success
