import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from prometheus_client.parser import text_string_to_metric_families

from schemas.examples import CUBE, SMILE
from tests.server import eventually, finished, serving

JOBS = "/v1/calibration-jobs"
HEAVY = SMILE | {
    "model": SMILE["model"] | {"method": "monte_carlo"},
    "numerics": {"paths": 200_000},
}
ALONE = {"connection": "close"}


def test_metrics_add_up_over_workers(tmp_path):
    with serving(tmp_path, "--workers", "2", "--job-workers", "1") as service:
        with ThreadPoolExecutor(8) as pool:
            list(
                pool.map(lambda _: service.post("/v1/price", json=SMILE, headers=ALONE), range(80))
            )
        finished(service, service.post(JOBS, json=CUBE).json()["id"])
        service.get("/v1/some/unknown/path")
        time.sleep(1)  # Each process shares its counts within a quarter of a second.
        for _ in range(6):
            text = service.get("/metrics", headers=ALONE).text
            samples = [s for family in text_string_to_metric_families(text) for s in family.samples]

            def total(name, samples=samples, **labels):
                return sum(
                    s.value
                    for s in samples
                    if s.name == name and labels.items() <= s.labels.items()
                )

            assert (
                total("sabr_request_duration_seconds_count", route="/v1/price", status="200") == 80
            )
            assert total("sabr_g_cache_hits_total") >= 156
            assert 2 <= total("sabr_g_cache_size") <= total("sabr_g_cache_misses_total")
            assert (total("sabr_queue_depth"), total("sabr_job_duration_seconds_gcount")) == (0, 1)
            assert "unknown" not in text
            assert f'route="{JOBS}/{{job_id}}"' in text


def test_logs_are_json_with_the_request_id(service):
    assert (
        service.get("/livez", headers={"x-request-id": "desk-7"}).headers["x-request-id"]
        == "desk-7"
    )
    odd = service.get("/a%0A%22b", headers={"x-request-id": 'a" b'}).headers["x-request-id"]
    eventually(lambda: odd in service.log.read_text())
    entries = {
        entry.get("request_id"): entry
        for entry in map(json.loads, service.log.read_text().splitlines())
    }
    assert (entries["desk-7"]["path"], entries["desk-7"]["status"]) == ("/livez", 200)
    assert entries[odd]["path"] == '/a\n"b'


def test_pricing_is_ready_without_the_database(tmp_path):
    with serving(
        tmp_path, SABR_DATABASE_URL="sqlite:///no/such/folder.db", SABR_JOB_WORKERS="0"
    ) as service:
        assert [service.get(path).status_code for path in ("/livez", "/healthz", "/readyz")] == [
            200,
            200,
            503,
        ]
        assert "sabr_database_up 0" in service.get("/metrics").text


def test_keys_guard_every_route_and_keep_jobs_apart(tmp_path):
    with serving(
        tmp_path, SABR_API_KEYS="first-secret, second-secret", SABR_JOB_WORKERS="0"
    ) as service:
        for path, item in service.get("/openapi.json").json()["paths"].items():
            for method in item:
                for headers in ({}, {"x-api-key": "wrong"}, {"authorization": "Bearer"}):
                    assert (
                        service.request(method, path, headers=headers).status_code == 401
                    ) == path.startswith("/v1")
        first = {"x-api-key": "first-secret", "idempotency-key": "same"}
        second = {"authorization": "bearer second-secret", "idempotency-key": "same"}
        mine, theirs = (
            service.post(JOBS, json=CUBE, headers=h).json()["id"] for h in (first, second)
        )
        assert [job["id"] for job in service.get(JOBS, headers=first).json()["jobs"]] == [mine]
        for method, path in [("GET", theirs), ("DELETE", theirs), ("GET", f"{theirs}/result")]:
            assert service.request(method, f"{JOBS}/{path}", headers=first).status_code == 404
        assert service.get(f"{JOBS}/{theirs}", headers=second).json()["status"] == "queued"
    assert not any(b"secret" in file.read_bytes() for file in tmp_path.iterdir())


def test_overload_is_refused_light_work_goes_on_and_sigterm_waits(tmp_path):
    with (
        serving(tmp_path, SABR_MAX_WAITING_REQUESTS="1", SABR_JOB_WORKERS="0") as service,
        ThreadPoolExecutor(8) as pool,
    ):
        heavy = [pool.submit(service.post, "/v1/price", json=HEAVY) for _ in range(8)]
        refused = eventually(lambda: next((h.result() for h in heavy if h.done()), None))
        assert (refused.status_code, refused.headers["retry-after"]) == (503, "1")
        for route in ("price", "density"):
            assert service.post(f"/v1/{route}", json=SMILE).is_success
        assert service.get("/healthz").is_success
        assert not any(h.done() and h.result().is_success for h in heavy)
        service.process.terminate()
        assert {h.result().status_code for h in heavy} == {200, 503}
        assert service.process.wait(60) == 0


@pytest.mark.skipif(sys.platform != "linux", reason="The cap is a Linux resource limit.")
def test_limits_hold_under_a_cap_on_memory(tmp_path):
    import resource

    wide = json.dumps(SMILE | {"strikes": [0] * 100_000}).replace(" ", "")
    bodies = [
        ("price", b" " * 17 * 2**20, 413),
        ("price", b'{"strikes":[' + b"[]," * 5_000_000 + b"[]]}", 413),
        ("price", json.dumps({f"{n}": 0 for n in range(390_000)}), 422),
        ("price", b"[" * 1_000_000, 422),
        ("price/batch", '{"requests":[' + ",".join([wide] * 60) + "]}", 413),
        ("price/batch", json.dumps({"requests": [{}] * 10_001}), 422),
        ("price/batch", json.dumps({"requests": [HEAVY] * 100}), 422),
        ("greeks", json.dumps(HEAVY | {"numerics": {"paths": 5_000_000}}), 422),
        (
            "calibration-jobs?type=normal",
            b"expiry,tenor,forward,strike,vol\n" + b"1,1,0,0,1\n" * 1_500_000,
            422,
        ),
        ("price/batch", '{"requests":[' + ",".join([wide] * 10) + "]}", 200),
    ]
    with serving(tmp_path, SABR_JOB_WORKERS="0") as service:
        resource.prlimit(service.process.pid, resource.RLIMIT_DATA, (2**30, 2**30))
        for route, body, status in bodies:
            assert service.post(f"/v1/{route}", content=body).status_code == status, route
        assert service.post("/v1/price", json=SMILE).is_success
