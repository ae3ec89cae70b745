"""The synthetic market, for tests of stored cubes."""

import json
from functools import cache
from pathlib import Path

from pricing import Curves, NormalSabr, calibrate_cube, read_quotes

EXAMPLES = Path(__file__).parents[2] / "examples"
QUOTES, BOOK = EXAMPLES / "synthetic_vols.csv", EXAMPLES / "synthetic_book.csv"
CURVES_FILE = EXAMPLES / "synthetic_curves.json"
CURVES = json.loads(CURVES_FILE.read_text())
POINT = {"expiry": "18M", "tenor": "7Y", "strikes": [-0.005, 0.002, 0.01]}
CSV = {"Content-Type": "text/csv"}


@cache
def fitted(with_curves=True):
    if with_curves:
        return calibrate_cube(NormalSabr, read_quotes(QUOTES), curves=Curves.from_json(CURVES))
    return calibrate_cube(NormalSabr, read_quotes(EXAMPLES / "synthetic_cube.csv"))


def result(with_curves=True):
    return json.loads(fitted(with_curves).to_json())


def one_node(alpha):
    """A cube whose every normal vol is `alpha`."""
    cube = result(with_curves=False)
    cube["smiles"] = cube["smiles"][:1]
    cube["smiles"][0]["model"] |= {"alpha": alpha, "nu": 0.0}
    return cube


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


def fault(response):
    return response.status_code, response.json()["detail"][0]["type"]
