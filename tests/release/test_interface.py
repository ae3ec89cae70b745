"""A program written against a release keeps working."""

import pytest

from app.settings import load_settings
from tests.release import command_guard, interface, openapi_guard, python_guard
from tests.release.frozen import RELEASES, read

each_release = pytest.mark.parametrize("release", RELEASES)


def test_first_release_is_pinned():
    assert "bd12453" in RELEASES


@each_release
def test_python_names_and_signatures(release):
    pinned = read(release, "python")
    assert list(python_guard.breaks(pinned, interface.python(pinned))) == []


@each_release
@pytest.mark.parametrize("module", ["pricing", "app.client"])
def test_star_imports(release, module):
    pinned = {name for name in read(release, "python") if name.startswith(f"{module}.")}
    assert pinned - set(interface.public_names()) == set()


@each_release
def test_commands_and_flags(release):
    assert list(command_guard.breaks(read(release, "commands"), interface.commands())) == []


@each_release
def test_settings_keep_their_defaults_and_ranges(release):
    pinned = read(release, "settings")
    assert list(openapi_guard.schema_breaks(pinned, interface.settings(), "settings")) == []


@each_release
def test_settings_are_read_from_their_variables(release, monkeypatch):
    unusual = {"integer": "7", "number": "7.5", "boolean": "false"}
    for name, schema in read(release, "settings")["properties"].items():
        monkeypatch.delenv(variable := f"SABR_{name.upper()}", raising=False)
        default = getattr(load_settings(), name)
        monkeypatch.setenv(variable, unusual.get(schema["type"], "sqlite:///other.db"))
        assert getattr(load_settings(), name) != default, variable


@each_release
def test_routes(release):
    assert list(openapi_guard.breaks(read(release, "openapi"), interface.openapi())) == []


@pytest.mark.parametrize("path", ["/", "/docs", "/openapi.json"])
def test_pages_that_openapi_does_not_list(service, path):
    assert service.get(path).status_code == 200
