"""What a release stored opens whole, on both databases."""

import csv
import io

import pytest

from tests.release.frozen import JOBS, KEEP_JOBS, RELEASES, read, restore
from tests.server import finished, serving, working


def cut_to(old, new):
    """`new` without the fields that have been added since `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: cut_to(old[key], value) for key, value in new.items() if key in old}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [cut_to(*pair) for pair in zip(old, new, strict=True)]
    return new


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def assert_jobs_are_as_they_were(service, answers):
    listed = service.get(JOBS).json()
    assert [job["status"] for job in listed["jobs"]] == ["queued", "succeeded"]
    assert cut_to(answers["list"], listed) == answers["list"]


def assert_result_is_as_it_was(service, answers):
    job, released = f"{JOBS}/{answers['finished_id']}", answers["result"]
    assert cut_to(released, service.get(job).json()["result"]) == released
    assert cut_to(released, service.get(f"{job}/result").json()) == released
    table, released_table = rows(service.get(f"{job}/result?format=csv").text), rows(answers["csv"])
    assert cut_to(released_table, table) == released_table
    # A program may read the columns by position, so new ones go last.
    assert list(table[0])[: len(released_table[0])] == list(released_table[0])


def assert_prices_are_as_they_were(service, answers):
    served = service.get(f"{JOBS}/{answers['finished_id']}/result").json()
    for cube in (served, answers["result"]):  # The second is the copy that a user saved.
        request = {"cube": cube, "swaptions": answers["swaptions"]}
        priced = service.post("/v1/cube/price", json=request).raise_for_status().json()
        for name in ("forwards", "normal_vols", "time_values", "prices"):
            assert priced[name] == pytest.approx(answers["prices"][name], rel=1e-8), name


def assert_retries_get_the_same_jobs(service, answers):
    for job_id, post in answers["posts"].items():
        retried = service.post(JOBS, **post)
        assert (retried.status_code, retried.json().get("id")) == (202, job_id), retried.text


def assert_fits_as_the_release_would_have(job, answers):
    assert job["status"] == "succeeded", job
    released = answers["queued_result"]["smiles"]
    for old, new in zip(released, cut_to(released, job["result"]["smiles"]), strict=True):
        for name in ("expiry", "tenor", "forward", "strikes", "converged"):
            assert new[name] == old[name]
        # Another processor rounds otherwise, and a search then ends a little way off.
        assert new["rms_bp"] == pytest.approx(old["rms_bp"], abs=1e-5)
        assert new["model"] == {
            name: value if isinstance(value, str) else pytest.approx(value, rel=1e-3, abs=1e-6)
            for name, value in old["model"].items()
        }


@pytest.mark.parametrize("release", RELEASES)
def test_database_opens_whole_and_its_queued_job_runs(release, database_url, tmp_path):
    restore(release, database_url)
    answers = read(release, f"{database_url.partition(':')[0]}-answers")
    settings = {"SABR_DATABASE_URL": database_url} | KEEP_JOBS
    with serving(tmp_path, "--job-workers", "0", **settings) as service:
        assert_jobs_are_as_they_were(service, answers)
        assert_result_is_as_it_was(service, answers)
        assert_prices_are_as_they_were(service, answers)
        assert_retries_get_the_same_jobs(service, answers)
        assert_jobs_are_as_they_were(service, answers)
        with working(tmp_path, **settings):
            job = finished(service, answers["queued_id"])
        assert_fits_as_the_release_would_have(job, answers)
        assert_result_is_as_it_was(service, answers)  # A worker also deletes what it thinks stale.


def test_comparison_forgives_added_fields_and_nothing_else():
    old = {"smiles": [{"rms_bp": 1.0}]}
    assert cut_to(old, {"smiles": [{"rms_bp": 1.0, "added": 2}], "added": 3}) == old
    for smiles in ([{"rms_bp": 1.1}], [{}], [], [{"rms_bp": 1.0}] * 2, None):
        assert cut_to(old, {"smiles": smiles}) != old
