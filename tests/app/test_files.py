"""Workbooks and several files in, and workbooks, tables and single cells out."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from app.routes.uploads import XLSX
from pricing import Cube, Curves, MixtureSabr, Model, NormalSabr, calibrate, read_quotes
from sabr_client import Client, RefusedError
from schemas import examples
from tests.layouts import ATM_MATRIX, LAYOUTS, SKEW, as_csv, as_xlsx, numbered, vol
from tests.server import finished

CURVE = [["Tenor", "Par rate (%)"], ["1Y", 2], ["5Y", 2.5], ["20Y", 3]]
TERMS = {"valuation_date": "2026-12-18", "convention": "USD-SOFR"}
SHEETS = {"ATM": ATM_MATRIX, "Skew": SKEW, "Curve": CURVE}


@pytest.fixture(scope="module")
def client(service):
    with Client(str(service.base_url), trust_env=False) as client:
        yield client


@pytest.fixture(scope="module")
def stored(client):
    job = client.post_csv_job(as_xlsx(SHEETS), {"type": "normal", "save_as": "sheets", **TERMS})
    return job.id, client.wait_for_job(job.id, timeout=120)


def test_a_workbook_and_its_sheets_as_files_give_one_cube(client, stored):
    files = {f"{name}.csv": as_csv(rows) for name, rows in SHEETS.items()}
    result = client.wait_for_job(
        client.post_csv_job(files, {"type": "normal", **TERMS}).id, timeout=120
    )
    assert result.smiles == stored[1].smiles
    assert 1e4 * result.smiles[0].normal_vols[0] == pytest.approx(vol(("6M", "2Y"), -100))


@pytest.mark.parametrize("name", ["black_by_option", "premiums", "blocks"])
def test_what_is_read_can_be_posted_as_it_is(service, client, name):
    sheets, options = LAYOUTS[name]
    book = as_xlsx(numbered(sheets))
    read = service.post(
        "/v1/read", params=options, content=book, headers={"content-type": XLSX}
    ).json()
    jobs = (
        client.post_job({"model": {"type": "normal"}, "smiles": read["smiles"]}),
        client.post_job({"model": "normal", "smiles": read_quotes(book, **options)}),
        client.post_csv_job(book, {"type": "normal", "sheet": ["sheet1"], **options}),
    )
    for job in jobs:
        first = finished(service, job.id)["result"]["smiles"][0]
        assert 1e4 * first["normal_vols"][0] == pytest.approx(vol(("6M", "2Y"), -100))


def test_reading_alone_tells_what_a_file_holds(client):
    caps, book = (
        b"Expiry,ATM,2%\n2Y,90bp,95bp",
        b"notional,expiry,tenor,strike,type,desk\n1,1Y,2Y,1%,payer,A",
    )
    assert client.read_file(caps.replace(b"Expiry", b"Term")).caps[0]["strikes"] == ["atm", 0.02]
    # Vols by expiry need not be caps', so the caller says.
    assert client.read_file(caps, {"holds": "caps"}).caps[0]["strikes"] == ["atm", 0.02]
    assert client.read_file(book).warnings[0].message == "These columns are not used: 'desk'."
    assert client.read_file(as_csv(CURVE), TERMS).curves.discount.par_rates == [0.02, 0.025, 0.03]
    read = client.read_file(as_xlsx(SHEETS), TERMS)
    assert [(t.sheet, t.holds) for t in read.tables] == [
        ("Curve", "par_rates"), ("ATM", "normal_vols at ATM"), ("Skew", "normal_vols as spreads"),
    ]  # fmt: skip
    for data, message in ((as_csv(CURVE), "valuation_date and convention"), (b"", "No header")):
        with pytest.raises(RefusedError, match=message):
            client.read_file(data)


@pytest.mark.parametrize(
    "text",
    [
        "Strike\tVol\n-0,5\t55\n0,5\t70\n1\t#N/A",
        "Strike\t-0.5%\t0.5%\nVol\t55bp\t70bp",
        "-0.5,55\n0.5,70",
        "-0.5 % 55 bp\n0.5 % 70 bp",
        "Offset (bp);Normal vol\n-50;55\n50;70",
        "ATM-50bp 55\nATM+50bp 70",
    ],
)
def test_a_pasted_smile(client, text):
    query = {"forward": "0%", "expiry": "6M", "strike_unit": "%", "vol_unit": "bp"}
    (smile,) = client.read_file(text.encode(), query).smiles
    assert (smile.expiry, smile.strikes, smile.normal_vols) == (
        0.5,
        [-0.005, 0.005],
        [0.0055, 0.007],
    )


def test_results_as_a_workbook_and_as_a_table(client, stored):
    table = pd.DataFrame(client.get_cube_table("sheets").nodes)
    point = {"cube": "sheets", "expiry": "6M", "tenor": "2Y", "strikes": [table.forward[0]]}
    assert table.atm_vol[0] == client.price(point).normal_vols[0]
    for book in (client.get_cube_xlsx("sheets"), client.get_result_xlsx(stored[0])):
        sheets = pd.read_excel(io.BytesIO(book), sheet_name=None)
        assert sheets["nodes"].atm_vol.tolist() == pytest.approx(table.atm_vol.tolist(), rel=1e-14)
        assert sheets["quotes"].error_bp[:5].tolist() == pytest.approx(
            stored[1].smiles[0].errors_bp
        )


def test_one_number_as_text(service, client, stored):
    point = {"cube": "sheets", "expiry": "18M", "tenor": "7Y", "black_shift": 0.01}
    forward = client.price(point | {"strikes": [0]}).forward
    priced = client.price(point | {"strikes": [forward + 0.005, 0.025], "option_type": "put"})

    def cell(what):
        return service.get(f"/v1/cubes/sheets/{what}&expiry=18M&tenor=7Y")

    assert float(cell("vol?strike=ATM+50bp").text) == priced.normal_vols[0]
    assert float(cell("vol?strike=2,5%25&black_shift=0.01").text) == priced.black_vols[1]
    answer = cell("price?strike=250bp&option_type=put&annuity=curves")
    assert float(answer.text) == pytest.approx(priced.prices[1] * priced.curve_annuity, rel=1e-15)
    assert (answer.headers["content-type"][:10], answer.headers["x-cube"]) == (
        "text/plain",
        "sheets@1",
    )
    assert "too large for a decimal" in cell("vol?strike=2.5").text
    assert "Black's model has no such strike" in cell("vol?strike=-2%25&black_shift=0").text
    beyond = "/v1/cubes/sheets/vol?expiry=9Y&tenor=2"
    assert service.get(beyond).headers["x-warnings"] == "extrapolated"
    assert service.get(f"{beyond}&strict=true").json()["detail"][0]["type"] == "extrapolated"


def test_json_may_come_with_the_querys_defaults_but_no_other_option(service):
    defaults = {"weights": "uniform", "match_atm": "false", "spreads": "false"}
    for query, status in ((defaults, 202), (defaults | {"weights": "vega"}, 422)):
        assert (
            service.post("/v1/calibration-jobs", params=query, json=examples.CUBE).status_code
            == status
        )


def test_a_broken_form_is_refused(service):
    for body in (
        b"",
        b"--b\r\nContent-Disposition: form-data; name=a\r\n\r\n1\r\n--b--",
        b"--b\r\n\xff",
    ):
        answer = service.post(
            "/v1/read", content=body, headers={"content-type": "multipart/form-data; boundary=b"}
        )
        assert "The form cannot be read" in answer.text


def test_the_librarys_objects_go_through_the_client_and_back(client, stored):
    model, market = NormalSabr(alpha=0.006, rho=0.3, nu=0.5), examples.CHF_MARKET
    priced = client.price({"model": model, **market})
    assert Model.from_json(priced.model).parameters == model.parameters
    vols = pd.Series([np.nan, *examples.CHF_SMILE["normal_vols"][1:]])
    here = calibrate(MixtureSabr, **market, normal_vols=vols)
    there = client.calibrate({"model": MixtureSabr, **market, "normal_vols": vols})
    assert (MixtureSabr.from_json(there.model), there.errors_bp[0]) == (here.model, None)
    again = client.calibrate({"model": "mixture", **market, "normal_vols": vols, "initial": here})
    assert (
        Model.from_json(again.model)
        == calibrate("mixture", **market, normal_vols=vols, initial=there).model
    )
    cube = Cube.from_json(stored[1])
    assert client.put_cube("from-the-library", cube).smile_count == 4
    assert Curves.from_json(stored[1].curves).to_json() == json.loads(cube.to_json())["curves"]
