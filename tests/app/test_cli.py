import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from app.cli import main
from tests.app.market import one_node
from tests.layouts import ATM_MATRIX, SKEW, as_csv, as_xlsx

CUBE = str(Path(__file__).parents[2] / "examples/synthetic_cube.csv")
CHF = CUBE.replace("synthetic_cube.csv", "chf.json")
PRICE = "price --type normal --alpha 0.0057 --rho 0.6 --nu 0.9 --forward -0.0011 --expiry 1 --strikes -0.003,0.0089"  # noqa: E501


def run(*arguments, **options):
    return CliRunner().invoke(
        main, [str(argument) for argument in arguments], catch_exceptions=False, **options
    )


def test_help_imports_nothing_heavy():
    script = "import sys, app.cli; print(*sys.modules)"
    assert not {"numpy", "fastapi", "pydantic"} & set(
        subprocess.check_output([sys.executable, "-c", script], text=True).split()
    )


def test_price_table_and_files(tmp_path):
    result = run(*PRICE.split(), "--out", tmp_path / "out.csv", "--plot", tmp_path / "smile.svg")
    assert "0.00054255351" in result.stdout  # the reference case "normal 1Y"
    assert (tmp_path / "out.csv").read_text().splitlines()[
        0
    ] == "strike,time_value,price,normal_vol"
    assert "<svg" in (tmp_path / "smile.svg").read_text()


def test_calibrate_table_and_files(tmp_path):
    result = run(
        "calibrate",
        CUBE,
        "--type",
        "normal",
        "--out",
        tmp_path / "out.json",
        "--plot",
        tmp_path / "map.png",
    )
    assert "15 fitted, 0 failed" in result.stdout
    assert len(json.loads((tmp_path / "out.json").read_text())["smiles"]) == 15
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "arguments",
    [
        PRICE.split(),
        ["calibrate", CUBE, "--type", "shifted", "--beta", "0.5", "--shift", "0.03", "--match-atm"],
    ],
    ids=["price", "calibrate"],
)
def test_local_and_remote_agree(service, arguments):
    local, remote = (
        run(*arguments, "--json", *url).stdout for url in ([], ["--url", service.base_url])
    )
    assert json.loads(local) == json.loads(remote)


def test_saved_cube_is_priced_even_where_a_service_is_set(service, tmp_path):
    saved = tmp_path / "cube.json"
    saved.write_text(json.dumps(one_node(0.005)))
    point = ["--expiry", "18M", "--tenor", "7Y", "--strike", 0, "--json"]
    priced = run("price", "--cube", saved, *point, env={"SABR_URL": str(service.base_url)})
    assert json.loads(priced.stdout)["normal_vols"] == pytest.approx([0.005])


def test_a_failed_smile_is_named_and_sets_the_status():
    result = run(
        "calibrate",
        "-",
        "--type",
        "normal",
        input="expiry,tenor,forward,strike,vol\n1Y,2Y,0,0,0\n2Y,2Y,0,0,0.005\n",
    )
    assert result.exit_code == 3
    assert "Failed at 1 x 2Y" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*PRICE.split(), "--rho", "2"], "model.rho: "),
        (["price", "--type", "normal"], "required"),
        (["price", CUBE], "not valid JSON"),
        (["calibrate", CUBE, "--forward-unit", "bp"], "Row 2, column 3"),
        (["calibrate", CUBE, "--out", "cube.xls"], "must end in"),
    ],
)
def test_errors_are_words(arguments, message):
    result = run(*arguments)
    assert result.exit_code in (1, 2)
    assert message in result.stderr


def test_units_and_labels():
    typed = "price --type normal --alpha 57bp --rho 60% --nu 0.9 --forward -0.11% --expiry 12M"
    assert run(*typed.split(), "--strikes", "-30 bp,0.89%").stdout == run(*PRICE.split()).stdout


@pytest.mark.parametrize(
    ("command", "shown", "title"),
    [
        ("greeks", "bartlett_delta", "Vega: Normal model by analytic, 1Y"),
        ("density", "cdf", "Density: Normal model"),
        ("price", "normal_vol", "Normal model by analytic, 1Y"),
        ("cms", "0.0070749", None),  # alpha sqrt((exp(nu²) - 1) / nu²)
        ("arbitrage", "No arbitrage.", None),
    ],
)
def test_each_command_on_a_smile_here_and_there(service, tmp_path, command, shown, title):
    arguments = [command, *PRICE.split()[1 : -2 if command == "cms" else None]]
    plot = ["--plot", tmp_path / "plot.svg"] if title else []
    here = run(*arguments, *plot, "--out", tmp_path / "out.xlsx").stdout
    assert shown in here
    assert here == run(*arguments, "--url", service.base_url).stdout
    assert not title or title in (tmp_path / "plot.svg").read_text()


def test_one_smile_from_json_from_two_columns_and_from_flags(tmp_path):
    quotes = json.loads(Path(CHF).read_text())
    rows = zip(quotes["strikes"], quotes["normal_vols"], strict=True)
    (tmp_path / "smile.csv").write_bytes(as_csv(rows))
    market = ["--forward", "-11bp", "--expiry", "1Y"]
    listed = ["--strikes", str(quotes["strikes"])[1:-1], "--vols", str(quotes["normal_vols"])[1:-1]]
    first = run("calibrate", CHF, "--plot", tmp_path / "fit.svg").stdout
    assert "0.47" in first
    assert "Mixture model: RMS 0.47 bp" in (tmp_path / "fit.svg").read_text()
    assert run("calibrate", tmp_path / "smile.csv", *market).stdout == first
    assert run("calibrate", *market, *listed).stdout == first
    compared = run(
        "compare", CHF, "--models", "normal,mixture", "--json", "--plot", tmp_path / "all.png"
    )
    assert [round(fit["rms_bp"], 2) for fit in json.loads(compared.stdout)["results"]] == [
        0.6,
        0.47,
    ]
    assert "0.0057" in run("implied-vol", *market, *listed).stdout


def test_from_a_vendors_files_to_a_job_a_stored_cube_and_a_workbook(service, tmp_path):
    files = {
        "atm.xlsx": as_xlsx({"ATM": ATM_MATRIX}),
        "skew.csv": as_csv(SKEW),
        "curve.csv": b"tenor,rate\n20Y,3%",
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    atm, skew, curve = (tmp_path / name for name in files)
    given = [
        atm,
        skew,
        "--curves",
        curve,
        "--valuation-date",
        "2026-12-18",
        "--convention",
        "EUR-ESTR",
    ]
    assert (
        "normal_vols as spreads, wide" in run("read", *given, "--out", tmp_path / "read.csv").stdout
    )
    assert len(pd.read_csv(tmp_path / "read.csv")) == 20
    remote = {"env": {"SABR_URL": str(service.base_url)}}
    job = run(
        "calibrate", *given, "--type", "normal", "--save-as", "cli", "--no-wait", **remote
    ).stdout.strip()
    assert "4 fitted, 0 failed" in run("jobs", "wait", job, **remote).stdout
    assert "cli@1" in run("jobs", "show", job, **remote).stdout
    assert job in run("jobs", "list", **remote).stdout
    run("cubes", "show", "cli", "--out", tmp_path / "cube.xlsx", **remote)
    assert pd.read_excel(tmp_path / "cube.xlsx", "atm_vols")["2Y"][0] == pytest.approx(
        0.008, abs=2e-5
    )
    point = ["--cube", "cli", "--expiry", "1Y", "--tenor", "5Y", "--strike", "3%", "--json"]
    assert json.loads(run("greeks", *point, **remote).stdout)["delta"][0] == pytest.approx(
        0.5, abs=0.05
    )
