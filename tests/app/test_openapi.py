"""The service keeps to its OpenAPI document, and the document keeps to its last release."""

import json
import subprocess
import sys
from pathlib import Path

from tests.release.interface import openapi
from tests.release.openapi_guard import breaks
from tests.server import serving

SNAPSHOT = Path(__file__).parents[2] / "docs/openapi.json"


def test_nothing_in_the_snapshot_is_broken_and_every_route_is_in_it():
    snapshot, document = json.loads(SNAPSHOT.read_text()), openapi()
    assert list(breaks(snapshot, document)) == []
    assert document["paths"].keys() == snapshot["paths"].keys(), "Run make snapshot."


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
