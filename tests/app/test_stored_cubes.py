"""Cubes are kept by name and version, for one key, on both databases."""

import time
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from app.cubes.plan import plan_from_request
from app.http.errors import ServiceError
from app.jobs.store import Store
from app.settings import Settings
from schemas.cubes import CubeRequest
from schemas.examples import CHF_SMILE
from tests.app.market import POINT, codes, fault, one_node, result
from tests.server import eventually, finished, serving

JOBS = "/v1/calibration-jobs"
JOB = {"model": {"type": "normal"}, "smiles": [CHF_SMILE | {"tenor": "4Y"}]}


@pytest.fixture
def cubes(database_url):
    store = Store(Settings(database_url=database_url, max_cube_versions=12))
    yield store.cubes
    store.engine.dispose()


def price(service, name, **options):
    return service.post("/v1/price", json=POINT | {"cube": name}, **options)


def vol(service, name):
    return round(price(service, name).raise_for_status().json()["normal_vols"][0], 10)


def test_a_deleted_versions_number_is_never_used_again(cubes):
    for alpha in (0.004, 0.005, 0.006):
        cubes.put("desk", "eur", one_node(alpha), None)
    assert [gone["cube"] for gone in cubes.delete("desk", "eur@3")] == ["eur@3"]
    assert cubes.read("desk", "eur")[0]["cube"] == "eur@2"
    assert [gone["version"] for gone in cubes.delete("desk", "eur")] == [2, 1]
    assert cubes.list_all("desk") == []
    assert cubes.put("desk", "eur", one_node(0.007), None)["cube"] == "eur@4"
    with pytest.raises(ServiceError, match="no cube eur@3"):
        cubes.read("desk", "eur@3")


def test_writers_at_once_get_a_version_each_up_to_the_limit(cubes):
    cube = one_node(0.005)

    def put(_):
        try:
            return cubes.put("desk", "eur", cube, None)["version"]
        except ServiceError as error:
            return -error.status

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(put, range(15))) == [-409] * 3 + [*range(1, 13)]
    assert cubes.put("another desk", "eur", cube, None)["version"] == 1
    cubes.delete("desk", "eur@1")
    assert put(0) == 13


def test_a_retry_stores_nothing_twice(cubes):
    first = cubes.put("desk", "eur", one_node(0.005), "key")
    assert cubes.put("desk", "eur", one_node(0.005), "key") == first
    with pytest.raises(ServiceError, match="another cube"):
        cubes.put("desk", "eur", one_node(0.006), "key")
    assert len(cubes.list_all("desk")) == 1


def test_a_retry_does_not_bring_back_a_deleted_version(cubes):
    cubes.put("desk", "eur", one_node(0.005), "key")
    cubes.delete("desk", "eur")
    cubes.put("desk", "eur", one_node(0.006), None)
    with pytest.raises(ServiceError, match="now deleted"):
        cubes.put("desk", "eur", one_node(0.005), "key")
    assert [kept["cube"] for kept in cubes.list_all("desk")] == ["eur@2"]


def test_references_resolve_together_each_for_its_owner(cubes):
    for owner in ("desk", "desk", "another desk"):
        cubes.put(owner, "eur", one_node(0.005), None)
    keys = [("desk", "eur@1"), ("desk", "eur"), ("another desk", "eur"), ("another desk", "eur@2")]
    *found, missing = cubes.resolve(keys).values()
    assert found == [("desk", "eur@1"), ("desk", "eur@2"), ("another desk", "eur@1")]
    assert missing.status == 404


def test_a_job_that_ends_twice_publishes_once(database_url):
    store = Store(Settings(database_url=database_url))
    plan = plan_from_request(CubeRequest(**JOB, save_as="chf"))
    job = store.submit(plan, "desk", None)
    for _ in range(2):
        store.finish(job["id"], "succeeded", one_node(0.005), save_as="chf")
    assert [kept["cube"] for kept in store.cubes.list_all("desk")] == ["chf@1"]
    store.engine.dispose()


def test_cube_comes_back_as_it_was_put(service):
    put = service.put("/v1/cubes/kept", json=result())
    assert (put.status_code, put.headers["location"]) == (201, "/v1/cubes/kept@1")
    read = service.get("/v1/cubes/kept").json()
    assert {name: read[name] for name in result()} == result()
    assert read["smiles"][0]["expiry_label"] == "6M"
    assert "kept@1" in [entry["cube"] for entry in service.get("/v1/cubes").json()["cubes"]]
    assert service.put("/v1/cubes/copy", json=read).status_code == 201


def test_name_follows_the_newest_version_at_once_and_a_version_stays(service):
    for alpha in (0.004, 0.005):
        service.put("/v1/cubes/moving", json=one_node(alpha))
        assert vol(service, "moving") == alpha
    assert vol(service, "moving@1") == 0.004
    service.delete("/v1/cubes/moving@2")
    assert vol(service, "moving") == 0.004
    service.delete("/v1/cubes/moving")
    assert fault(price(service, "moving@1")) == (404, "not_found")


@pytest.mark.parametrize("name", ["a b", "a@1", "-" * 200, "é"])
def test_bad_name_is_refused(service, name):
    assert service.put(f"/v1/cubes/{name}", json=one_node(0.005)).status_code == 422


def test_job_publishes_and_says_which_nodes_failed(service):
    smiles = [*JOB["smiles"], CHF_SMILE | {"tenor": "5Y", "strikes": [0.0]}]
    posted = service.post(JOBS, json=JOB | {"smiles": smiles, "save_as": "partial"})
    job = finished(service, posted.json()["id"])
    assert job["cube"] == "partial@1"
    assert service.get("/v1/cubes/partial").json()["smiles"] == job["result"]["smiles"]
    listed = {entry["name"]: entry for entry in service.get("/v1/cubes").json()["cubes"]}
    assert (listed["partial"]["smile_count"], listed["partial"]["failed"]) == (2, 1)
    assert "missing_nodes" in codes(price(service, "partial").json())


def test_job_that_fits_nothing_leaves_the_last_version_in_use(service):
    service.put("/v1/cubes/good", json=one_node(0.005))
    smiles = [CHF_SMILE | {"tenor": "5Y", "strikes": [0.0]}]
    posted = service.post(JOBS, json=JOB | {"smiles": smiles, "save_as": "good"})
    job = finished(service, posted.json()["id"])
    assert (job["status"], job["error"]["detail"][0]["type"]) == ("failed", "not_stored")
    assert price(service, "good").json()["cube"] == "good@1"


def test_initial_by_name_is_initial_by_value(service):
    def fit(**more):
        job = JOB | {"model": {"type": "mixture"}} | more
        return finished(service, service.post(JOBS, json=job).json()["id"])["result"]

    first = fit(save_as="yesterday")
    assert fit(initial="yesterday")["smiles"] == fit(initial=first)["smiles"] != first["smiles"]
    assert fault(service.post(JOBS, json=JOB | {"initial": "absent"})) == (404, "not_found")


def test_retried_post_gets_its_job_after_its_initial_cube_is_deleted(service):
    service.put("/v1/cubes/seed", json=one_node(0.005))
    post = {"json": JOB | {"initial": "seed"}, "headers": {"Idempotency-Key": "seeded"}}
    first = service.post(JOBS, **post).json()
    service.delete("/v1/cubes/seed")
    again = service.post(JOBS, **post)
    assert (again.status_code, again.json()["id"]) == (202, first["id"])


def test_cubes_are_private_and_outlive_their_jobs(tmp_path):
    settings = {
        "SABR_API_KEYS": "key-of-one-desk,key-of-another",
        "SABR_JOB_RETENTION_DAYS": "1e-5",
    }
    with serving(tmp_path, "--job-workers", "1", **settings) as service:
        service.headers["X-API-Key"] = "key-of-one-desk"
        job = service.post(JOBS, json=JOB | {"save_as": "chf"}).headers["location"]
        eventually(lambda: service.get(job).status_code == 404)
        assert price(service, "chf").json()["cube"] == "chf@1"
        service.headers["X-API-Key"] = "key-of-another"
        assert service.get("/v1/cubes").json() == {"cubes": []}
        tries = price(service, "chf"), service.get("/v1/cubes/chf"), service.delete("/v1/cubes/chf")
        assert {fault(response) for response in tries} == {(404, "not_found")}


def test_another_process_sees_a_change_within_a_second(service, tmp_path):
    url = f"sqlite:///{service.log.parent}/jobs.db"
    with serving(tmp_path, "--job-workers", "0", SABR_DATABASE_URL=url) as reader:
        for alpha in (0.004, 0.005):
            service.put("/v1/cubes/shared", json=one_node(alpha)).raise_for_status()
            time.sleep(1)
            assert vol(reader, "shared") == alpha
        assert vol(reader, "shared@2") == 0.005
        service.delete("/v1/cubes/shared@2").raise_for_status()
        time.sleep(1)
        assert vol(reader, "shared") == 0.004
        assert fault(price(reader, "shared@2")) == (404, "not_found")


def test_another_process_sees_a_new_version_and_prices_while_the_database_is_away(
    postgres, tmp_path
):
    url = postgres.new_database()
    with (
        serving(tmp_path, "--job-workers", "0", SABR_DATABASE_URL=url) as writer,
        serving(tmp_path, "--job-workers", "0", SABR_DATABASE_URL=url) as reader,
    ):
        eventually(lambda: writer.get("/readyz").is_success and reader.get("/readyz").is_success)
        for alpha in (0.004, 0.005):
            writer.put("/v1/cubes/eur", json=one_node(alpha)).raise_for_status()
            time.sleep(1)
            assert vol(reader, "eur") == alpha
        assert vol(reader, "eur@1") == 0.004
        with psycopg.connect(url) as hanging:
            hanging.execute("LOCK TABLE sabr_cubes")
            eventually(lambda: "cube_unchecked" in codes(price(reader, "eur").json()))
            assert "cube_unchecked" not in codes(price(reader, "eur@1").json())
        eventually(lambda: "cube_unchecked" not in codes(price(reader, "eur").json()))
        postgres.crash()
        try:
            eventually(lambda: "cube_unchecked" in codes(price(reader, "eur").json()))
            assert vol(reader, "eur") == 0.005
            assert fault(price(reader, "other")) == (503, "database_unavailable")
        finally:
            postgres.start()
        eventually(lambda: "cube_unchecked" not in codes(price(reader, "eur").json()))


@pytest.mark.parametrize("count", [str(10**30), 1e19, -(10**19), 1e30])
def test_a_count_too_large_to_store_is_refused(service, count):
    cube = service.put("/v1/cubes/counted", json=result()).raise_for_status()
    summary = service.get(cube.headers["location"]).json()["summary"] | {"fitted": count}
    assert service.put("/v1/cubes/counted", json=result() | {"summary": summary}).status_code == 422
