"""The service keeps to its OpenAPI document, and the document keeps to its last release."""

import copy
import json
import subprocess
import sys
from pathlib import Path

from app.main import create_app
from app.settings import Settings
from tests.server import serving

SNAPSHOT = Path(__file__).parents[2] / "docs/openapi.json"
_LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minItems")
_UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxItems", "maxLength")


def breaks(old, new, place=""):
    """What is gone, renamed, newly required or narrowed. Additions are free."""
    if isinstance(old, list) and isinstance(new, list):
        kept = place.endswith("/required") and set(new) - set(old)
        yield from [f"{place} gained {kept}"] if kept else []
        yield from (
            f"{place} lost {item}" for item in old if all(list(breaks(item, n)) for n in new)
        )
    elif isinstance(old, dict) and isinstance(new, dict):
        for key in old.keys() | new.keys():
            words = key in ("description", "summary", "title", "examples", "example", "info")
            if words and not place.endswith("properties"):
                continue
            if key in _LOWER_BOUNDS + _UPPER_BOUNDS and key in new:
                sign = 1 if key in _LOWER_BOUNDS else -1
                yield from [f"{place}/{key} narrowed"] * (
                    key not in old or sign * new[key] > sign * old[key]
                )
            elif key in old:
                yield from breaks(old[key], new.get(key), f"{place}/{key}")
            elif key == "required" and new[key]:
                yield f"{place} has new required fields"
    elif old != new:
        yield f"{place} changed from {old} to {new}"


def current():
    return json.loads(json.dumps(create_app(Settings()).openapi()))


def test_nothing_in_the_snapshot_is_broken_and_every_route_is_in_it():
    snapshot, document = json.loads(SNAPSHOT.read_text()), current()
    assert list(breaks(snapshot, document)) == []
    assert document["paths"].keys() == snapshot["paths"].keys(), "Run make snapshot."


def test_the_guard_sees_breaks():
    old = current()
    for damage in (
        lambda d: d["paths"].pop("/v1/cms"),
        lambda d: d["components"]["schemas"]["PriceResponse"]["properties"].pop("prices"),
        lambda d: d["components"]["schemas"]["PriceRequest"]["required"].append("annuity"),
        lambda d: d["components"]["schemas"]["NormalModel"]["properties"]["nu"].update(maximum=5),
        lambda d: d["components"]["schemas"]["FreeModel"]["properties"]["method"]["anyOf"][0][
            "enum"
        ].pop(),
    ):
        damage(new := copy.deepcopy(old))
        assert list(breaks(old, new))


def test_schemathesis_finds_no_500_and_nothing_outside_the_schema(tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"  # noqa: E501
    with serving(
        tmp_path, SABR_JOB_WORKERS="0", SABR_MAX_REQUEST_SECONDS="3", SABR_MAX_QUEUED_JOBS="9999"
    ) as service:
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{service.base_url}/openapi.json",
        ]
        options = f"--checks {checks} --seed 1 --max-examples 25 --phases examples,fuzzing --generation-database none --suppress-health-check all --request-timeout 100"  # noqa: E501
        run = subprocess.run(
            [*command, *options.split()], cwd=tmp_path, capture_output=True, text=True, check=False
        )
    assert run.returncode == 0, run.stdout[-6000:]
