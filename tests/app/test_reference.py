"""Requests with known answers. Each case names its source and its tolerance."""

import json
from pathlib import Path

import numpy as np
import pytest

FILES = sorted((Path(__file__).parents[1] / "reference").glob("*.json"))
CASES = [case for file in FILES for case in json.loads(file.read_text())]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference(service, case):
    values = (
        service.post(case["route"], json=case["request"]).raise_for_status().json()[case["field"]]
    )
    np.testing.assert_allclose(
        values, case["values"], rtol=case.get("rel", 0), atol=case.get("abs", 0)
    )
