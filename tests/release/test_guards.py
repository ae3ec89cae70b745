"""Each guard sees a break, and lets an addition through."""

import dataclasses

import click
import pytest
from pydantic import create_model

from tests.release import command_guard, defaults, interface, openapi_guard, python_guard
from tests.release.frozen import read

RELEASE = "bd12453"


def python_breaks(old, new):
    before, after = ({"thing": interface.describe(value, {})} for value in (old, new))
    return list(python_guard.breaks(before, after))


def released(a, b=1, *, c=2): ...


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b=1: 0,
        lambda x, b=1, *, c=2: 0,
        lambda a, c=2, b=1: 0,
        lambda a, *, b=1, c=2: 0,
        lambda a, /, b=1, *, c=2: 0,
        lambda a, b, *, c=2: 0,
        lambda a, b=1, *, c=3: 0,
        lambda a, b=1, *, c=2, d: 0,
        lambda *args, **kwargs: 0,
        None,
    ],
)
def test_broken_signature(function):
    assert python_breaks(released, function)


@pytest.mark.parametrize("function", [lambda a=0, b=1, d=0, *, c=2, e=0: 0, lambda a, b=1, c=2: 0])
def test_extended_signature(function):
    assert python_breaks(released, function) == []


def test_dataclass_may_only_grow_at_its_end():
    def record(*fields, **options):
        return dataclasses.make_dataclass("Record", fields, **options)

    old = record("a", "b")
    assert python_breaks(old, record("a", "b", ("c", int, 0))) == []
    for new in (
        record("b", "a"),
        record("a"),
        record("a", "b", "c"),
        record("a", "b", frozen=True),
    ):
        assert python_breaks(old, new)


def test_class_keeps_its_bases_and_members():
    def error(base=ValueError, without="", **changes):
        members = {"code": "x", "size": property(len), "explain": lambda self, brief=True: ""}
        members["__init__"] = lambda self, message: setattr(self, "field", ())
        return type(
            "Error", (base,), {k: v for k, v in (members | changes).items() if k != without}
        )

    async def explain(self, brief=True): ...

    assert python_breaks(error(), error(UnicodeError, added=1)) == []
    for new in (
        error(KeyError),
        error(code="y"),
        error(without="size"),
        error(size=lambda self: 0),
        error(explain=lambda self: ""),
        error(explain=explain),
        error(__init__=lambda self, message: None),
    ):
        assert len(python_breaks(error(), new)) == 1


def test_wire_model_keeps_its_fields():
    old = create_model("Body", a=int, b=(int, 1))
    assert python_breaks(old, create_model("Body", b=(int, 1), a=(int, 0), c=(int, 0))) == []
    for fields in ({}, {"b": int}, {"b": (int, 2)}, {"b": (int, 1), "c": int}):
        assert python_breaks(old, create_model("Body", a=int, **fields))


def test_missing_name():
    pinned = {"pricing.never_there": {}}
    found = python_guard.breaks(pinned, interface.python(pinned))
    assert list(found) == ["pricing.never_there is gone"]


def command(*more, name="fit", flags=("--unit", "-u"), **changes):
    options = {"type": click.Choice(["bp", "percent"]), "default": "bp", "envvar": "UNIT"} | changes
    fit = click.Command(name, params=[click.Option(flags, **options), *more])
    return interface.describe_commands(click.Group(commands=[fit]), "sabr")


@pytest.mark.parametrize(
    "new",
    [
        command(name="calibrate"),
        command(flags=["--unit"]),
        command(type=click.Choice(["bp"])),
        command(type=int),
        command(default="percent"),
        command(envvar=None),
        command(required=True),
        command(is_flag=True, flag_value="bp"),
        command(click.Argument(["file"])),
    ],
)
def test_broken_command(new):
    assert list(command_guard.breaks(command(), new))


def test_extended_command():
    new = command(click.Option(["--added"]), type=click.Choice(["decimal", "bp", "percent"]))
    assert list(command_guard.breaks(command(), new)) == []


@pytest.mark.parametrize(
    "damage",
    [
        lambda settings: settings.pop("host"),
        lambda settings: settings["port"].update(default=80),
        lambda settings: settings["workers"].update(maximum=8),
    ],
)
def test_broken_setting(damage):
    old, new = read(RELEASE, "settings"), read(RELEASE, "settings")
    damage(new["properties"])
    assert list(openapi_guard.schema_breaks(old, new, "settings"))


class Document:
    """The released OpenAPI document, to be edited."""

    def __init__(self):
        self.whole = read(RELEASE, "openapi")
        self.paths, self.schemas = self.whole["paths"], self.whole["components"]["schemas"]
        self.query = self.paths["/v1/calibration-jobs"]["get"]["parameters"]

    def fields(self, schema):
        return self.schemas[schema]["properties"]

    def allow_null(self, schema, name):
        old = self.fields(schema)[name]
        kept = {"default": old.pop("default")} if "default" in old else {}
        self.fields(schema)[name] = {"anyOf": [old, {"type": "null"}]} | kept

    def breaks(self):
        return list(openapi_guard.breaks(read(RELEASE, "openapi"), self.whole))


@pytest.mark.parametrize(
    "damage",
    [
        lambda d: d.paths.pop("/v1/cms"),
        lambda d: d.paths["/v1/calibration-jobs"]["post"]["responses"].pop("202"),
        lambda d: d.query.pop(),
        lambda d: d.query[0].update(required=True),
        lambda d: d.query.append({"name": "added", "in": "query", "required": True}),
        lambda d: d.schemas.pop("Job"),
        lambda d: d.fields("PriceResponse").pop("prices"),
        lambda d: d.fields("PriceResponse")["prices"]["items"]["anyOf"].pop(0),
        lambda d: d.fields("Job")["progress"].update(type="string"),
        lambda d: d.fields("Job")["result"]["anyOf"][0].update({"$ref": "Other"}),
        lambda d: d.fields("NormalModel")["nu"].update(maximum=5),
        lambda d: d.fields("NormalModel")["nu"].update(exclusiveMinimum=0),
        lambda d: d.fields("NormalModel")["type"].update(const="bachelier"),
        lambda d: d.fields("FreeModel")["method"]["anyOf"][0]["enum"].pop(),
        lambda d: d.fields("ModelToFit")["method"]["anyOf"][0].update(enum=["pde"]),
        lambda d: d.fields("PriceRequest")["annuity"].update(default=2.0),
        lambda d: d.fields("PriceRequest")["black_shift"].update(default=0.02),
        lambda d: d.schemas["PriceRequest"]["required"].append("annuity"),
        lambda d: d.schemas["CubeResult"].update(additionalProperties=False),
        lambda d: d.schemas["PriceResponse"]["required"].remove("prices"),
        # Models are both posted and answered.
        lambda d: d.schemas["NormalModel"]["required"].remove("nu"),
    ],
)
def test_broken_route(damage):
    damage(document := Document())
    assert document.breaks()


@pytest.mark.parametrize(
    "widen",
    [
        lambda d: d.paths.update({"/v1/added": d.paths["/v1/cms"]}),
        lambda d: d.query.insert(0, {"name": "added", "in": "query", "required": False}),
        lambda d: d.fields("PriceResponse").update(added={"type": "number"}),
        lambda d: d.fields("FreeModel")["method"]["anyOf"][0]["enum"].append("added"),
        lambda d: d.fields("NormalModel").update(type={"type": "string", "enum": ["normal", "n"]}),
        lambda d: d.fields("NormalModel")["nu"].update(maximum=500, description="Reworded."),
        lambda d: d.fields("NormalModel")["nu"].pop("maximum"),
        lambda d: d.allow_null("CalibrationRequest", "parametrization"),
        lambda d: d.allow_null("CalibrationRequest", "weights"),
        lambda d: d.allow_null("CalibrationRequest", "model"),
        lambda d: d.schemas["PriceRequest"]["required"].remove("forward"),
    ],
)
def test_widened_route(widen):
    widen(document := Document())
    assert document.breaks() == []


@pytest.mark.parametrize(("default", "allowed"), [("vega", True), ("other", False)])
def test_one_row_allows_one_change_of_default_everywhere(monkeypatch, default, allowed):
    monkeypatch.setattr(defaults, "CHANGED_DEFAULTS", [("weights", "uniform", "vega")])
    document = Document()
    document.fields("CubeRequest")["weights"]["default"] = default
    in_query = Document()
    parameters = in_query.paths["/v1/calibration-jobs"]["post"]["parameters"]
    next(p for p in parameters if p["name"] == "weights")["schema"]["default"] = default
    values = ("uniform", default)
    found = [
        document.breaks(),
        in_query.breaks(),
        python_breaks(lambda weights="uniform": 0, lambda weights=default: 0),
        python_breaks(*(create_model("Body", weights=(str, value)) for value in values)),
        list(command_guard.breaks(*(command(flags=["--weights"], default=v) for v in values))),
    ]
    assert [len(breaks) for breaks in found] == [0 if allowed else 1] * 5
