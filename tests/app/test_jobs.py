import csv
import io
import time

import pytest

from app.cubes.fitting import PlannedCube
from app.cubes.plan import plan_from_csv
from schemas.examples import CUBE
from schemas.jobs import Job
from tests.app.test_cubes import EXAMPLE
from tests.server import eventually, finished, serving

JOBS = "/v1/calibration-jobs"


def test_csv_job_from_post_to_result(service):
    posted = service.post(
        JOBS, params={"type": "mixture"}, content=EXAMPLE, headers={"content-type": "text/csv"}
    )
    assert posted.status_code == 202
    assert posted.headers["location"] == f"{JOBS}/{posted.json()['id']}"
    job = finished(service, posted.json()["id"])
    assert Job.model_validate(job).model_dump(exclude_unset=True) == job
    assert (job["status"], job["progress"]) == ("succeeded", 1)
    assert job["result"] == PlannedCube(plan_from_csv(EXAMPLE, {"type": "mixture"})).fit()
    result = f"{posted.headers['location']}/result"
    assert service.get(result).json() == job["result"]
    table = service.get(result, params={"format": "csv"}).text
    assert table == service.get(result, headers={"accept": "text/csv"}).text
    assert [float(row["p"]) for row in csv.DictReader(io.StringIO(table))] == [
        smile["model"]["p"] for smile in job["result"]["smiles"]
    ]
    assert service.delete(posted.headers["location"]).json()["status"] == "succeeded"


@pytest.mark.parametrize(
    ("query", "body", "location"),
    [
        ({}, EXAMPLE, ["query", "type"]),
        ({"type": "normal", "beta": "0.5"}, EXAMPLE, ["query", "beta"]),
        ({"type": "normal", "rho": "nan"}, EXAMPLE, ["query", "rho"]),
        ({"type": "normal", "unit": "bp"}, EXAMPLE, ["query", "unit"]),
        ({"type": "normal"}, EXAMPLE.replace(b"6M", b"?", 1), ["body", 3, 1]),
    ],
    ids=range(5),
)
def test_bad_csv_job_is_refused_at_once(service, query, body, location):
    answer = service.post(JOBS, params=query, content=body, headers={"content-type": "text/csv"})
    assert (answer.status_code, answer.json()["detail"][0]["loc"]) == (422, location)


def test_unknown_job(service):
    for answer in (service.get(f"{JOBS}/%00"), service.delete(f"{JOBS}/{'0' * 36}")):
        assert answer.status_code == 404


def test_queue_idempotency_cancelling_and_expiry(tmp_path):
    settings = {
        "SABR_JOB_WORKERS": "0",
        "SABR_MAX_QUEUED_JOBS": "2",
        "SABR_JOB_RETENTION_DAYS": str(2 / 86400),
    }
    with serving(tmp_path, **settings) as service:
        key = {"Idempotency-Key": "today's cube"}
        first, second = (service.post(JOBS, json=CUBE, headers=h).json()["id"] for h in (key, {}))
        full = service.post(JOBS, json=CUBE)
        assert (full.status_code, full.headers["retry-after"]) == (429, "5")
        assert service.post(JOBS, json=CUBE, headers=key).json()["id"] == first
        assert service.post(JOBS, json=CUBE | {"match_atm": True}, headers=key).status_code == 409
        assert service.get(f"{JOBS}/{first}/result").status_code == 409
        assert service.delete(f"{JOBS}/{first}").json()["status"] == "cancelled"
        assert [job["id"] for job in service.get(JOBS).json()["jobs"]] == [second, first]
        assert [
            job["id"] for job in service.get(JOBS, params={"status": "queued"}).json()["jobs"]
        ] == [second]
        assert service.get(JOBS, params={"limit": 0}).json()["detail"][0]["loc"] == [
            "query",
            "limit",
        ]
        assert service.post(JOBS, json=CUBE).status_code == 202
        eventually(lambda: service.get(f"{JOBS}/{first}").status_code == 404)
        assert service.get(f"{JOBS}/{second}").json()["status"] == "queued"


def test_cancelled_job_frees_the_workers(service):
    slow = {"model": {"type": "free", "method": "pde"}, "smiles": CUBE["smiles"] * 2000}
    job = service.post(JOBS, json=slow).json()["id"]
    eventually(lambda: service.get(f"{JOBS}/{job}").json()["status"] == "running")
    service.delete(f"{JOBS}/{job}")
    assert finished(service, service.post(JOBS, json=CUBE).json()["id"])["status"] == "succeeded"
    time.sleep(0.2)
    assert service.get(f"{JOBS}/{job}").json()["status"] == "cancelled"
