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
