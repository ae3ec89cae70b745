"""A book over HTTP, through the client and from the command line."""

import json

import numpy as np
import pytest

from app.translate import result_json
from pricing import Scenario, read_trades, value_portfolio
from sabr_client import Client, RefusedError
from tests.app.market import BOOK, CSV, CURVES_FILE, POINT, QUOTES, codes, fault, fitted, result
from tests.app.test_cli import run
from tests.server import eventually, serving

TRADES = read_trades(BOOK)
SCENARIOS = [{"name": "up", "curve_bp": 25.0}, {"name": "calm", "vol_bp": -5.0}]
REQUEST = {"cube": "book", "trades": TRADES, "risk": True, "scenarios": SCENARIOS}


@pytest.fixture(scope="module")
def answer(service):
    service.put("/v1/cubes/book", json=result()).raise_for_status()
    return service.post("/v1/portfolio", json=REQUEST).raise_for_status().json()


def assert_same_book(found, expected):
    """Sums over parts differ in their last bits."""
    assert found.keys() == expected.keys()
    np.testing.assert_allclose(*np.array([found["pvs"], expected["pvs"]], float), rtol=1e-12)
    assert found["total_pv"] == pytest.approx(expected["total_pv"], rel=1e-12)
    assert found["warnings"] == expected["warnings"]
    for table, name in [
        ("vega_by_quote", "vega"),
        ("delta_by_pillar", "delta"),
        ("delta_by_pillar", "bartlett_delta"),
        ("scenarios", "total_pnl"),
    ]:
        sizes = [row[name] for row in expected[table]]
        within = 1e-6 * max(map(abs, sizes))
        assert [row[name] for row in found[table]] == pytest.approx(sizes, abs=within)


def test_service_gives_what_the_library_does(answer):
    scenarios = [Scenario(**scenario) for scenario in SCENARIOS]
    own = result_json(value_portfolio(fitted(), TRADES, risk=True, scenarios=scenarios))
    assert answer["pvs"] == own["pvs"].tolist()
    assert (answer["cube"], answer["warnings"]) == ("book@1", [])
    assert len(answer["vega_by_quote"]) == 14 * 8 + 1  # One node has only its ATM quote.
    assert [row["tenor"] for row in answer["delta_by_pillar"]][:2] == ["6M", "1Y"]


def test_csv_and_an_inline_cube_give_the_same(service, answer):
    query = {"cube": "book", "risk": "true", "scenarios": json.dumps(SCENARIOS)}
    from_file = service.post("/v1/portfolio", content=BOOK.read_bytes(), params=query, headers=CSV)
    assert from_file.json() == answer
    inline = service.post("/v1/portfolio", json=REQUEST | {"cube": result()}).json()
    assert inline | {"cube": "book@1"} == answer


@pytest.mark.parametrize(
    "bad",
    [
        TRADES[0] | {"strike": "high"},
        TRADES[0] | {"notional": 10**400},
        TRADES[0] | {"product": "bond"},
        TRADES[0] | {"expiry": "2001-01-01"},
        TRADES[0] | {"tenor": ["5Y"]},
        TRADES[0] | {"strik": 0.01},
        None,
    ],
)
def test_bad_trade_is_null_and_spoils_no_other(service, answer, bad):
    found = service.post("/v1/portfolio", json={"cube": "book", "trades": [bad, *TRADES]}).json()
    assert found["pvs"] == [None, *answer["pvs"]]
    assert (found["total_pv"], codes(found)) == (answer["total_pv"], ["bad_trade"])


def test_job_gives_what_a_request_does_even_if_its_cube_is_deleted(service, answer):
    service.put("/v1/cubes/brief", json=result())
    body = REQUEST | {"cube": "brief", "trades": [*TRADES, {"id": "bad"}]}
    expected = service.post("/v1/portfolio", json=body).json()
    posted = service.post("/v1/portfolio", json=body | {"as_job": True})
    service.delete("/v1/cubes/brief")
    assert posted.status_code == 202
    found = eventually(lambda: service.get(posted.headers["location"]).json().get("result"))
    assert_same_book(found, expected)
    assert fault(service.get(f"/v1/calibration-jobs/{posted.json()['id']}")) == (404, "not_found")


def test_book_past_the_work_limit_waits_as_a_job_through_a_restart(tmp_path, answer):
    with serving(tmp_path, "--job-workers", "0", SABR_MAX_REQUEST_SECONDS="0.1") as service:
        service.put("/v1/cubes/book", json=result())
        posted = service.post("/v1/portfolio", json=REQUEST)
        assert (posted.status_code, posted.json()["status"]) == (202, "queued")
    with serving(tmp_path, "--job-workers", "1") as service:
        found = eventually(lambda: service.get(posted.headers["location"]).json().get("result"))
    assert_same_book(found, answer)


def test_client(service, answer):
    with Client(str(service.base_url), trust_env=False) as client:
        assert client.put_cube("client", result()).cube == "client@1"
        assert client.put_cube("client", client.get_cube("client@1")).version == 2
        assert [x.version for x in client.list_cubes() if x.name == "client"] == [2, 1]
        assert client.price(POINT | {"cube": "client"}).cube == "client@2"
        assert client.portfolio(REQUEST | {"as_job": True}).pvs == pytest.approx(answer["pvs"])
        assert client.portfolio_csv(BOOK.read_bytes(), {"cube": "client"}).pvs == answer["pvs"]
        assert len(client.delete_cube("client")) == 2
        with pytest.raises(RefusedError, match="no cube client"):
            client.get_cube("client")


def test_command_line_alone_and_against_a_service(service, answer, tmp_path):
    saved, url = tmp_path / "cube.json", ("--url", service.base_url)
    fit = ("calibrate", QUOTES, "--type", "normal", "--curves", CURVES_FILE)
    assert run(*fit, "--out", saved).exit_code == 0
    assert "typed@1" in run(*fit, "--save-as", "typed", *url).output
    assert "typed@2" in run("cubes", "put", "typed", saved, *url).stdout
    assert "typed@1" in run("cubes", "list", *url).stdout
    for cube in (("--cube", saved), ("--cube", "typed", *url)):
        valued = run("portfolio", BOOK, *cube, "--json")
        assert json.loads(valued.stdout)["pvs"] == answer["pvs"]
        priced = run("price", *cube, "--expiry", "18M", "--tenor", "7Y", "--strike", 0, "--json")
        assert json.loads(priced.stdout)["forward"] == fitted().smile("18M", "7Y").forward
    table = run("portfolio", BOOK, "--cube", saved, "--risk", "--curve-bp", 25).stdout
    assert "P&L for curve +25 bp" in table
    assert "bartlett_delta" in table
    assert run("cubes", "delete", "typed", *url).exit_code == 0
    assert run("cubes", "get", "typed", *url).exit_code == 1
