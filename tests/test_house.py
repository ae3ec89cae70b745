"""Rules of the layout that import-linter cannot state."""

import ast
import inspect
from pathlib import Path

import pytest

import pricing

ROOT = Path(__file__).parents[1]
NAMED_TUPLES = {"_replace", "_fields", "_asdict", "_exit"}  # and os._exit: public, by their docs


def reaches_in(source):
    """The lines that use a private member of something other than self or cls."""
    return {
        node.lineno
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Attribute)
        and node.attr.startswith("_")
        and not node.attr.endswith("__")
        and node.attr not in NAMED_TUPLES
        and ast.unparse(node.value) not in ("self", "cls", "super()")
    }


def test_few_lines_reach_into_private_members():
    assert reaches_in("self._a\nsmile._b\nself.smile._c") == {2, 3}
    found = [
        f"{path.relative_to(ROOT)}:{line}"
        for folder in ("app", "pricing", "sabr_client")
        for path in (ROOT / folder).rglob("*.py")
        for line in reaches_in(path.read_text())
    ]
    assert len(found) <= 10, found


@pytest.mark.parametrize("name", pricing.__all__)
def test_every_public_name_has_a_docstring(name):
    public = getattr(pricing, name)
    assert public.__doc__
    assert not public.__doc__.startswith(f"{name}("), "That is what dataclass makes up."
    for method, _ in inspect.getmembers(public, inspect.isfunction):
        assert method.startswith("_") or inspect.getdoc(getattr(public, method)), method
