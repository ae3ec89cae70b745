"""The wire format repeats the core's names and ranges, so that a client needs no Numba."""

import subprocess
import sys
from typing import get_args

import pytest

from pricing.models.base import MODEL_TYPES
from schemas import models

WIRE_MODELS = {
    get_args(m.model_fields["type"].annotation)[0]: m for m in get_args(get_args(models.Model)[0])
}


def test_same_types():
    assert set(WIRE_MODELS) == set(MODEL_TYPES) == set(get_args(models.ModelType))


@pytest.mark.parametrize("kind", MODEL_TYPES)
def test_same_methods_and_ranges(kind):
    properties = WIRE_MODELS[kind].model_json_schema()["properties"]
    methods = properties["method"]["anyOf"][0]
    assert methods.get("enum", [methods.get("const")]) == list(MODEL_TYPES[kind].methods)
    assert properties.keys() <= models.PartialModel.model_fields.keys()
    for name, allowed in MODEL_TYPES[kind].ranges.items():
        assert (
            properties[name]["exclusiveMinimum" if allowed.open_low else "minimum"] == allowed.low
        )
        assert (
            properties[name]["exclusiveMaximum" if allowed.open_high else "maximum"] == allowed.high
        )


@pytest.mark.parametrize(
    ("module", "absent"),
    [
        ("pricing", {"pydantic", "fastapi", "app", "schemas"}),
        ("schemas.calibration", {"pricing", "app"}),
    ],
)
def test_imports_run_one_way(module, absent):
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"import sys, {module}; print(*sys.modules)"], text=True
    )
    assert not absent & set(loaded.split())
