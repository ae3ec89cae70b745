import asyncio
import time
from pathlib import Path

import httpx
import numpy as np
import pytest

from sabr_client import (
    AsyncClient,
    Client,
    JobFailedError,
    RefusedError,
    UnavailableError,
    WaitTimeoutError,
)
from sabr_client.schemas import examples
from sabr_client.schemas.prices import PriceRequest

EXAMPLE = (Path(__file__).parents[2] / "examples/synthetic_cube.csv").read_bytes()
JOB = {"id": "1", "status": "queued", "progress": 0, "smile_count": 1, "created_at": ""}


@pytest.fixture
def client(service):
    with Client(str(service.base_url), trust_env=False) as connected:
        yield connected


@pytest.mark.parametrize(
    ("method", "route", "body"),
    [
        ("price", "price", examples.SMILE),
        ("price_batch", "price/batch", examples.BATCH),
        ("density", "density", examples.SMILE),
        ("implied_vol", "implied-vol", examples.IMPLIED_VOL),
        ("calibrate", "calibrate", examples.CALIBRATION),
        ("greeks", "greeks", examples.SMILE),
        ("cms", "cms", examples.CMS),
        ("arbitrage", "arbitrage", examples.ARBITRAGE),
        ("price_from_cube", "cube/price", examples.CUBE_PRICE),
    ],
)
def test_each_method_is_its_route(service, client, method, route, body):
    assert (
        getattr(client, method)(body).model_dump(exclude_unset=True)
        == service.post(f"/v1/{route}", json=body).json()
    )


def test_compare_fits_each_model(client):
    compared = client.compare(examples.COMPARISON | {"models": ["normal", "shifted"]})
    assert [result.model.type for result in compared.results] == ["normal", "shifted"]


def test_takes_schemas_and_arrays_and_raises_refusals(client):
    assert client.price(PriceRequest(**examples.SMILE)) == client.price(
        examples.SMILE | {"strikes": np.array(examples.SMILE["strikes"])}
    )
    with pytest.raises(RefusedError, match="forward: NaN") as refused:
        client.price(examples.SMILE | {"forward": float("nan")})
    assert (refused.value.status, refused.value.details[0].loc) == (422, ["body", "forward"])


def test_async_job_from_file_to_price(service):
    async def work():
        async with AsyncClient(str(service.base_url), trust_env=False) as client:
            job, seen = await client.post_csv_job(EXAMPLE, {"type": "normal"}), []
            cube = await client.wait_for_job(
                job.id, on_progress=lambda job: seen.append(job.progress)
            )
            assert seen[-1] == 1
            assert job.id in [listed.id for listed in await client.list_jobs(status="succeeded")]
            assert (await client.get_result_csv(job.id)).startswith("expiry,tenor")
            again = await client.post_job(
                examples.CUBE | {"model": {"type": "normal"}, "initial": cube}
            )
            assert (await client.cancel_job(again.id)).status in ("cancelled", "succeeded")
            return await client.price_from_cube(
                {"cube": cube, "swaptions": [{"expiry": "6M", "tenor": 2, "strike": -0.00192}]}
            )

    assert asyncio.run(work()).normal_vols == pytest.approx([0.00396], abs=1e-5)


def scripted(monkeypatch, *answers):
    requests, pauses, remaining = [], [], iter(answers)
    monkeypatch.setattr(time, "sleep", pauses.append)

    def answer(request):
        requests.append(request)
        if isinstance(step := next(remaining), Exception):
            raise step
        return step

    return Client(transport=httpx.MockTransport(answer), retries=2), requests, pauses


def test_retries_honour_retry_after_and_keep_one_key(monkeypatch):
    busy = httpx.Response(429, headers={"retry-after": "7"})
    client, requests, pauses = scripted(
        monkeypatch, busy, httpx.ReadError("cut"), httpx.Response(202, json=JOB)
    )
    assert client.post_job(examples.CUBE).id == "1"
    assert pauses[0] == 7 > pauses[1] > 0
    assert len(requests) == 3
    assert len({request.headers["idempotency-key"] for request in requests}) == 1


def test_async_client_retries_a_lost_connection():
    requests = []

    def answer(request):
        requests.append(request)
        if len(requests) == 1:
            raise httpx.ReadError("cut")
        return httpx.Response(200, json=JOB)

    async def work():
        async with AsyncClient(transport=httpx.MockTransport(answer)) as client:
            return await client.get_job("1")

    assert asyncio.run(work()).id == "1"
    assert len(requests) == 2


def test_an_error_in_the_progress_callback_reaches_the_caller(monkeypatch):
    def report(job):
        raise httpx.ConnectError("the caller's own")

    client, _, _ = scripted(monkeypatch, httpx.Response(200, json=JOB))
    with pytest.raises(httpx.ConnectError, match="own"):
        client.wait_for_job("1", on_progress=report)


def test_gives_up_after_its_retries(monkeypatch):
    client, requests, _ = scripted(monkeypatch, *[httpx.Response(503, text="busy")] * 4)
    with pytest.raises(UnavailableError, match="503"):
        client.price(examples.SMILE)
    assert len(requests) == 3


@pytest.mark.parametrize(
    ("status", "error"), [("cancelled", JobFailedError), ("running", WaitTimeoutError)]
)
def test_waiting_ends_in_an_exception(monkeypatch, status, error):
    client, _, _ = scripted(monkeypatch, httpx.Response(200, json=JOB | {"status": status}))
    with pytest.raises(error, match=status):
        client.wait_for_job("1", timeout=0)
