import json
import re
import threading

import numpy as np
import pytest

from schemas import examples, risk
from schemas.calibration import CalibrationResponse
from schemas.examples import (
    ARBITRAGE,
    CALIBRATION,
    CHF_MARKET,
    CHF_SMILE,
    CMS,
    COMPARISON,
    SHIFTED,
    SMILE,
)
from schemas.prices import BatchResponse, DensityResponse, PriceResponse, QuotesResponse
from tests.server import serving


def post(service, route, body):
    return service.post(f"/v1/{route}", json=body).raise_for_status().json()


def test_calibrated_model_prices_as_it_is(service):
    fit = post(service, "calibrate", CALIBRATION)
    priced = post(service, "price", {"model": fit["model"]} | CHF_MARKET)
    assert (priced["model"], priced["normal_vols"]) == (fit["model"], fit["normal_vols"])
    assert fit["model"]["method"] == "analytic"
    again = post(service, "calibrate", CALIBRATION | {"initial": fit["model"]})
    assert again["model"]["p"] == pytest.approx(fit["model"]["p"], rel=1e-3)


@pytest.mark.parametrize(
    ("route", "body", "schema"),
    [
        ("price", SMILE | {"black_shift": 0.02}, PriceResponse),
        ("price/batch", {"requests": [SMILE, {}]}, BatchResponse),
        ("density", SMILE | {"model": SHIFTED | {"method": "analytic"}}, DensityResponse),
        ("implied-vol", CHF_SMILE, QuotesResponse),
        ("calibrate", CALIBRATION, CalibrationResponse),
        (
            "calibrate",
            CALIBRATION
            | {"cms_vol": 0.008, "cms_limits": [-0.15, 0.15], "quote_sensitivities": True},
            CalibrationResponse,
        ),
        ("greeks", SMILE | {"forward": 0}, risk.GreeksResponse),
        ("cms", CMS, risk.CmsResponse),
        ("arbitrage", ARBITRAGE, risk.ArbitrageResponse),
        ("arbitrage", CHF_SMILE, risk.ArbitrageResponse),
        ("compare", COMPARISON, risk.ComparisonResponse),
    ],
)
def test_responses_are_as_documented(service, route, body, schema):
    answer = post(service, route, body)
    assert schema.model_validate(answer).model_dump(exclude_unset=True) == answer


def test_option_terms(service):
    terms = {"option_type": "put", "annuity": 3.9, "black_shift": 0.02}
    call, put = post(service, "price", SMILE), post(service, "price", SMILE | terms)
    assert "black_vols" not in call
    parity = [3.9 * (c + k + 0.0011) for c, k in zip(call["prices"], SMILE["strikes"], strict=True)]
    assert put["prices"] == pytest.approx(parity, rel=1e-13)
    implied = post(service, "implied-vol", CHF_MARKET | terms | {"prices": put["prices"]})
    for name in ("normal_vols", "black_vols", "time_values"):
        assert implied[name] == pytest.approx(put[name], rel=1e-12)


def test_missing_number_is_null_with_a_reason(service):
    answer = post(service, "density", SMILE | {"strikes": [0, 0.01]})
    assert answer["densities"][0] is None
    assert answer["densities"][1] > 0
    assert 0 < answer["cdf"][0] < answer["cdf"][1]
    assert [w["code"] for w in answer["warnings"]] == ["singular_density"]


def test_bad_batch_item_spoils_no_other(service):
    bad = [
        SMILE | {"expiry": float("nan")},
        SMILE | {"model": SHIFTED | {"shift": 0}},
        SMILE | {"black_shift": 0},
        7,
    ]
    answer = service.post("/v1/price/batch", content=json.dumps({"requests": [SMILE, *bad, SMILE]}))
    first, *failed, last = answer.json()["results"]
    assert first == last == post(service, "price", SMILE)
    assert [item["error"]["detail"][0]["loc"][2:] for item in failed] == [
        [1, "expiry"],
        [2, "model", "shift"],
        [3, "black_shift"],
        [4],
    ]


@pytest.mark.parametrize(
    ("route", "body", "location", "message"),
    [
        ("price", SMILE | {"strike": 1}, ["strike"], "Unknown field"),
        ("price", SMILE | {"forward": float("nan")}, ["forward"], "NaN"),
        ("price", SMILE | {"strikes": [0, float("inf")]}, ["strikes", 1], "Infinity"),
        ("price", SMILE | {"forward": "0.01"}, ["forward"], "valid number, but is '0.01'"),
        ("price", SMILE | {"forward": True}, ["forward"], "but is true"),
        ("price", SMILE | {"forward": 10**400}, ["forward"], "number"),
        ("price", SMILE | {"expiry": 0}, ["expiry"], "but is 0"),
        ("price", SMILE | {"strikes": []}, ["strikes"], "at least 1"),
        ("price", SMILE | {"strikes": [0] * 100_001}, ["strikes"], "at most 100000"),
        ("price", SMILE | {"model": SHIFTED | {"rho": 1}}, ["model", "rho"], "less than 1"),
        ("price", SMILE | {"model": SHIFTED | {"method": "map"}}, ["model", "method"], "'hagan'"),
        ("price", SMILE | {"model": {"type": "heston"}}, ["model"], "'mixture'"),
        (
            "price",
            SMILE | {"model": {"type": "normal", "rho": 0, "nu": 0}},
            ["model", "alpha"],
            "required",
        ),
        (
            "price",
            SMILE | {"model": {"type": "cev", "alpha": 1, "beta": 0.6}},
            ["model", "beta"],
            "absorbing",
        ),
        ("price", [SMILE], [], "JSON object"),
        (
            "density",
            SMILE | {"model": SHIFTED | {"shift": 0}},
            ["model", "shift"],
            "Raise the shift",
        ),
        ("implied-vol", CHF_MARKET, [], "exactly one"),
        ("arbitrage", CHF_MARKET, [], "either a model"),
        ("cms", CMS | {"limits": [0.1, -0.1]}, ["limits"], "around the forward"),
        ("compare", COMPARISON | {"normal_vols": [57.0] * 6}, ["normal_vols"], "basis points"),
        ("calibrate", CALIBRATION | {"normal_vols": [57.0] * 6}, ["normal_vols"], "basis points"),
        ("calibrate", CALIBRATION | {"weights": [1, "a"]}, ["weights", 1], "valid number"),
        ("calibrate", CALIBRATION | {"weights": "flat"}, ["weights"], "'vega'"),
        ("calibrate", CALIBRATION | {"initial": SHIFTED}, ["initial", "type"], "shifted"),
        (
            "calibrate",
            CALIBRATION | {"model": {"type": "normal", "beta": 0}},
            ["model", "beta"],
            "has no beta",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusal_names_the_field_and_the_cause(service, route, body, location, message):
    answer = service.post(f"/v1/{route}", content=json.dumps(body))
    assert answer.status_code == 422
    detail = answer.json()["detail"][0]
    assert detail.keys() == {"loc", "msg", "type"}
    assert detail["loc"] == ["body", *location]
    assert message in detail["msg"]


@pytest.mark.parametrize(
    "body",
    [b"", b"{", b"\xff\xfe\x00", b'{"\\ud800": 1}', b"[" * 100_000, b"9" * 10_000],
    ids=range(6),
)
def test_broken_json(service, body):
    answer = service.post("/v1/price", content=body)
    assert (answer.status_code, answer.json()["detail"][0]["type"]) == (422, "json_invalid")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_json_as_windows_saves_it(service, encoding):
    body = json.dumps(SMILE, indent=1).replace("\n", "\r\n").encode(encoding)
    assert service.post("/v1/price", content=body).json() == post(service, "price", SMILE)


def test_body_limit_holds_without_a_content_length(service):
    for content in (b" " * 17 * 2**20, (b" " * 2**20 for _ in range(17))):
        assert service.post("/v1/price", content=content).status_code == 413


def test_unknown_route_and_verb_have_the_error_shape(service):
    for answer, status in [(service.get("/v1/nothing"), 404), (service.get("/v1/price"), 405)]:
        assert answer.status_code == status
        assert "/docs" in answer.json()["detail"][0]["msg"]


def test_every_example_in_the_explorer_runs(service):
    document = service.get("/openapi.json").json()
    posts = {path: item["post"] for path, item in document["paths"].items() if "post" in item}
    assert len(posts) >= 5
    for path, operation in posts.items():
        content = operation["requestBody"]["content"]
        if not (body := content.get("application/json")):
            text, kind = content["text/csv"]["example"], {"Content-Type": "text/csv"}
            assert service.post(path, content=text, headers=kind).is_success, path
            continue
        if "example" in body:
            examples = [body["example"]]
        else:
            name = body["schema"]["$ref"].rpartition("/")[2]
            examples = document["components"]["schemas"][name]["examples"]
        for example in examples:
            answer = service.post(path, json=example)
            assert answer.is_success, (path, answer.text)
            assert '"error"' not in answer.text


def test_explorer_needs_no_other_host(service):
    links = re.findall(r'(?:src|href)="([^"]+)"', service.get("/docs").text)
    assert len(links) >= 2
    for link in links:
        assert re.match("/[^/]", link)
        assert service.get(link).status_code == 200


def test_health_is_answered_during_heavy_work(service):
    heavy = SMILE | {
        "model": SMILE["model"] | {"method": "monte_carlo"},
        "numerics": {"paths": 200_000},
    }
    thread = threading.Thread(target=post, args=(service, "price", heavy))
    thread.start()
    answered = 0
    while thread.is_alive() and answered < 40:
        answered += service.get("/healthz").is_success
    thread.join()
    assert answered == 40


def test_workers_give_the_same_bits(service, tmp_path):
    with serving(tmp_path, "--workers", "2", "--job-workers", "0") as other:
        for route, body in [("price", SMILE), ("calibrate", CALIBRATION)] * 4:
            answer = other.post(f"/v1/{route}", json=body, headers={"connection": "close"})
            assert answer.content == service.post(f"/v1/{route}", json=body).content


def test_numerical_methods_say_what_they_did(service):
    free = {"type": "free", "alpha": 0.02, "beta": 0.25, "rho": 0.5, "nu": 0.5}
    solved = post(service, "price", SMILE | {"model": free, "forward": 0, "numerics": {"seed": 1}})
    assert solved["model"]["method"] == "pde"
    assert solved["numerics"] == {"points": 64, "steps": 32, "std_devs": 6, "tolerance_bp": 0.05}
    assert [w["code"] for w in solved["warnings"]] == ["unused_numerics"]
    model = free | {"method": "monte_carlo"}
    sampled = post(service, "price", SMILE | {"model": model, "forward": 0, "annuity": 2})
    for price, error, true in zip(
        sampled["prices"], sampled["standard_errors"], solved["prices"], strict=True
    ):
        assert abs(price - 2 * true) < 4 * error
    for answer in (solved, sampled):
        assert PriceResponse.model_validate(answer).model_dump(exclude_unset=True) == answer


@pytest.mark.parametrize(
    ("method", "numerics"),
    [
        ("pde", {"points": 2000, "steps": 1000}),
        ("density_pde", {"points": 10**5, "steps": 10**5}),
        ("monte_carlo", {"paths": 1e8}),
    ],
)
def test_work_past_the_limit_is_refused(service, method, numerics):
    answer = service.post(
        "/v1/price", json=SMILE | {"model": SHIFTED | {"method": method}, "numerics": numerics}
    )
    assert (answer.status_code, answer.json()["detail"][0]["type"]) == (422, "work_limit")


def test_comparison(service):
    results = post(service, "compare", COMPARISON)["results"]
    by_name = {result["name"]: result for result in results}
    assert [result["parameter_count"] for result in results] == [4, 3, 4, 4, 7]
    assert all(result["rms_bp"] < 0.72 and 0.006 < result["cms_vol"] < 0.02 for result in results)
    assert by_name["mixture"]["arbitrage_free"]
    assert (
        0
        < by_name["normal"]["parameter_moves"]["nu"]
        < by_name["mixture"]["parameter_moves"]["nu1"]
    )


def test_one_models_failure_spoils_no_other(service):
    models = [{"type": "shifted", "shift": 0.002, "name": "tight"}, "normal"]
    failed, fitted = post(service, "compare", COMPARISON | {"models": models})["results"]
    assert failed["name"] == "tight"
    assert "Raise the shift" in failed["error"]["detail"][0]["msg"]
    assert fitted["rms_bp"] < 0.6


def test_cms_without_limits_leaves_a_map_that_ends(service):
    model = {"type": "free", "alpha": 0.02, "beta": 0.25, "rho": -0.3, "nu": 0.3}
    answer = post(service, "cms", {"model": model, "forward": 0.01, "expiry": 5})
    assert answer["model"]["method"] == "pde"
    assert 0.006 < answer["cms_vol"] < 0.0075


@pytest.mark.parametrize("spoilt", [False, True])
def test_a_batch_that_is_priced_together_has_the_bits_of_its_single_requests(service, spoilt):
    rng, items = np.random.default_rng(0), []
    shifted = {"type": "shifted", "alpha": 0.04, "beta": 0.5, "rho": 0.2, "nu": 0.5, "shift": 0.02}
    for model in (examples.MIXTURE, shifted, shifted | {"method": "floch_kennedy"}) * 9:
        item = {"model": model, "forward": rng.uniform(-0.01, 0.02), "expiry": rng.uniform(0.1, 9)}
        item |= {"strikes": rng.uniform(-0.01, 0.03, 3).tolist(), "annuity": rng.uniform(1, 9)}
        items.append(item | {"option_type": str(rng.choice(["put", "otm", "straddle"]))})
    if spoilt:
        items[1]["strikes"][0], items[2]["forward"], items[3]["expiry"] = -0.03, -0.03, 99.0
    results = service.post("/v1/price/batch", json={"requests": items}).json()["results"]
    for item, result in zip(items, results, strict=True):
        single = service.post("/v1/price", json=item)
        if single.is_success:
            assert result == single.json()
        else:
            assert result["error"]["detail"][0]["msg"] == single.json()["detail"][0]["msg"]
    assert sum("error" in result for result in results) == 2 * spoilt
