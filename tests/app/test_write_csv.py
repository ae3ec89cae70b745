import csv
import io

import pytest

from app.cubes.write_csv import result_csv


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A1", "\t=1", " =1"])
def test_text_in_a_result_is_no_formula(text):
    smiles = [
        {"expiry": text, "tenor": text, "error": {"detail": [{"msg": text}]}},
        {"expiry": 1.0, "tenor": "1Y", "forward": -0.01, "model": {"type": "normal", "rho": -0.5}},
    ]
    failed, fitted = csv.DictReader(io.StringIO(result_csv({"smiles": smiles})))
    assert failed["expiry"] == failed["tenor"] == failed["error"] == f"'{text}"
    assert (fitted["forward"], fitted["rho"]) == ("-0.01", "-0.5")


def test_nodes_of_different_models_share_one_table():
    models = [{"type": "normal", "alpha": 0.01}, {"type": "mixture", "p": 0.4, "alpha1": 0.02}]
    smiles = [{"expiry": 1.0, "model": model} for model in models]
    normal, mixture = csv.DictReader(io.StringIO(result_csv({"smiles": smiles})))
    assert (normal["alpha"], normal["p"]) == ("0.01", "")
    assert (mixture["alpha"], mixture["p"]) == ("", "0.4")
