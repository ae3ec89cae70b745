"""What the project offers to programs, as JSON.

The project is imported inside the functions, so that `pin` can first choose which checkout it is.
"""

import dataclasses
import inspect
import json
import pkgutil
from collections.abc import Coroutine
from importlib import import_module
from typing import get_origin

import click
from pydantic import BaseModel

# Not classes, but part of the models and of the client's signatures.
_ALIASES = ["schemas.jobs.Status", "schemas.models.Model"]
_PROTOCOLS = {"__enter__", "__exit__", "__aenter__", "__aexit__", "__iter__", "__getitem__"}


def public_names():
    names = [f"{m}.{name}" for m in ("pricing", "app.client") for name in import_module(m).__all__]
    for found in pkgutil.iter_modules(import_module("schemas").__path__, "schemas."):
        module = import_module(found.name)
        names += [
            f"{found.name}.{name}"
            for name, value in vars(module).items()
            if _is_wire_model(value)
            and (value.__module__ == found.name or name in getattr(module, "__all__", ()))
        ]
    return sorted(names + _ALIASES)


def python(names):
    """A description of each of `names` that exists."""
    found = {}
    for name in names:
        module, _, attribute = name.rpartition(".")
        if hasattr(import_module(module), attribute):
            found[name] = getattr(import_module(module), attribute)
    classes = {name: value for name, value in found.items() if inspect.isclass(value)}
    return {name: describe(value, classes) for name, value in found.items()}


def describe(value, public_classes):
    if _is_wire_model(value):
        members = _members(value, set(dir(value)) - set(dir(BaseModel)))
        return {"parameters": _fields(value), "members": members}
    if inspect.isclass(value):
        return _class(value, public_classes)
    return _function(value) if inspect.isfunction(inspect.unwrap(value)) else {}


def _is_wire_model(value):
    return inspect.isclass(value) and issubclass(value, BaseModel)


def _fields(model):
    return [
        {"name": name, "kind": "KEYWORD_ONLY"}
        | ({} if f.is_required() else {"default": _plain(f.get_default(call_default_factory=True))})
        for name, f in model.model_fields.items()
    ]


def _class(cls, public_classes):
    bases = [n for n, base in public_classes.items() if base is not cls and issubclass(cls, base)]
    bases += [base.__name__ for base in cls.__mro__[:-1] if base.__module__ == "builtins"]
    names = {*dir(cls), *(name for base in cls.__mro__ for name in inspect.get_annotations(base))}
    names |= _instance_attributes(cls)
    names -= set(dir(Exception))
    traits = ["hashable"] if cls.__hash__ else []
    if dataclasses.is_dataclass(cls):
        traits += ["dataclass"] if cls.__dataclass_params__.frozen else ["dataclass", "mutable"]
    described = {"is": sorted(bases + traits), "members": _members(cls, names)}
    if cls.__name__ in ("Model", "Smile"):  # Users are handed these, and never construct one.
        return described
    return described | {"parameters": _parameters(cls)}


def _instance_attributes(cls):
    """Those that a constructor sets, which the class itself does not show."""
    if issubclass(cls, Exception):
        return set(vars(cls("message")))
    if cls.__name__ != "Smile":
        return set()
    pricing, shape = import_module("pricing"), {"alpha": 0.01, "rho": 0.0, "nu": 0.3}
    models = [pricing.NormalSabr(**shape, method=m) for m in ("analytic", "hagan", "monte_carlo")]
    return set.intersection(*(set(dir(m.smile(forward=0.01, expiry=1.0))) for m in models))


def _members(cls, names):
    return {
        name: _member(cls, name)
        for name in sorted(names)
        if not name.startswith("_") or name in _PROTOCOLS
    }


def _member(cls, name):
    member = getattr(cls, name, None)
    if name in _PROTOCOLS:
        return {}
    if hasattr(member, "_exchange"):  # The first release's client kept its methods in descriptors.
        return _function(member._exchange) | {"async": inspect.iscoroutinefunction(cls._drive)}
    if inspect.isroutine(member) and callable(member):
        return _function(member)
    # A model's type and an error's code, which programs compare with text.
    return {"value": member} if name in ("type", "code") and isinstance(member, str) else {}


def _function(function):
    gives_coroutine = get_origin(inspect.signature(function).return_annotation) is Coroutine
    is_awaited = inspect.iscoroutinefunction(function) or gives_coroutine
    return {"parameters": _parameters(function), "async": is_awaited}


def _parameters(function):
    return [
        {"name": p.name, "kind": p.kind.name}
        | ({} if p.default is p.empty else {"default": _plain(p.default)})
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]


def _plain(value):
    return json.loads(json.dumps(value, default=repr))


def commands():
    return describe_commands(import_module("app.cli").main, "sabr")


def describe_commands(command, name):
    """By command, each spelling of each flag. Arguments go by their position."""
    context = click.Context(command, **command.context_settings)
    inputs, position = {}, 0
    for parameter in command.get_params(context):
        info = parameter.to_info_dict()
        described = {
            key: _plain(info[key]) for key in ("required", "multiple", "default", "envvar")
        }
        described |= {
            "values": 0 if info.get("is_flag") else info["nargs"],
            "type": info["type"]["param_type"],
            "choices": _plain(info["type"].get("choices")),
        }
        if isinstance(parameter, click.Argument):
            position += 1
            inputs[f"argument {position}"] = described
        else:
            inputs |= dict.fromkeys(parameter.opts + parameter.secondary_opts, described)
    found = {name: inputs}
    for word in command.list_commands(context) if isinstance(command, click.Group) else ():
        found |= describe_commands(command.get_command(context, word), f"{name} {word}")
    return found


def settings():
    """As a JSON schema."""
    schema = import_module("app.settings").Settings.model_json_schema()
    schema["properties"]["job_workers"].pop("default", None)  # It follows the machine's cores.
    return schema


def openapi():
    app = import_module("app.main").create_app(import_module("app.settings").Settings())
    return _plain(app.openapi())
