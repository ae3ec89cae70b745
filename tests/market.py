"""Real cubes, from the folder that SABR_MARKET_DATA names. They are not part of the project."""

import os
from pathlib import Path

FOLDER = Path(os.environ.get("SABR_MARKET_DATA", Path(__file__).parents[2] / "shared" / "market"))
CUBES = sorted(FOLDER.glob("*_eur_*.csv"))
USD_CUBE = sorted(FOLDER.glob("ore_usd_2*.csv"))  # empty where the folder is absent
QUERIES = {
    "shifted hagan": {"type": "shifted", "beta": "0.5", "shift": "0.03"},
    "normal": {"type": "normal"},
    "reduced mixture": {"type": "mixture", "parametrization": "reduced"},
    "full mixture": {"type": "mixture", "parametrization": "full"},
    "stable mixture": {"type": "mixture"},
    "free": {"type": "free"},
    "shifted analytic": {"type": "shifted", "shift": "0.03", "method": "analytic"},
    "cev": {"type": "cev"},
    "lambda": {"type": "lambda", "beta": "0.5", "shift": "0.03", "kappa": "0.1"},
}
