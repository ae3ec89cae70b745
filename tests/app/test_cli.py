import json
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from app.cli import main
from tests.app.market import one_node

CUBE = str(Path(__file__).parents[2] / "examples/synthetic_cube.csv")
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
        (["calibrate", CUBE, "--out", "cube.xlsx"], "must end in"),
    ],
)
def test_errors_are_words(arguments, message):
    result = run(*arguments)
    assert result.exit_code in (1, 2)
    assert message in result.stderr
