"""What a later OpenAPI document breaks of an earlier one. Additions and widenings are free."""

import math

from tests.release.defaults import default_breaks

_PROSE = {"description", "summary", "title", "examples", "example", "info", "tags"}
# The inclusive keyword, the exclusive one, and the sign that makes a larger bound a tighter one.
_BOUNDS = [
    ("minimum", "exclusiveMinimum", 1),
    ("maximum", "exclusiveMaximum", -1),
    ("minItems", None, 1),
    ("maxItems", None, -1),
    ("minLength", None, 1),
    ("maxLength", None, -1),
]
_EXACT = ("$ref", "pattern", "format", "multipleOf", "uniqueItems", "prefixItems", "allOf", "not")
_SCHEMAS = "#/components/schemas/"


def without_prose(node, keys_are_names=False):
    if isinstance(node, list):
        return [without_prose(item) for item in node]
    if not isinstance(node, dict):
        return node
    return {
        key: without_prose(value, key == "properties" and not keys_are_names)
        for key, value in node.items()
        if keys_are_names or key not in _PROSE
    }


def breaks(old, new):
    """What is gone, renamed, newly required, narrowed, or no longer sure to be in a response."""
    old, new = without_prose(old), without_prose(new)
    answered = _schemas_in_responses(old)
    before, after = (document["components"].pop("schemas") for document in (old, new))
    yield from _part_breaks(old, new, "")
    for name, schema in before.items():
        if name in after:
            yield from schema_breaks(schema, after[name], name, name in answered)
        else:
            yield f"{name} is gone"


def _part_breaks(old, new, place):
    """For all of the document but its schemas."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        if old != new:
            yield f"{place} changed from {old} to {new}"
        return
    if new.get("required") and not old.get("required"):
        yield f"{place} is newly required"
    old, new = _with_parameters_by_name(old), _with_parameters_by_name(new)
    for key, part in new.items():
        if key not in old and isinstance(part, dict) and part.get("required") is True:
            yield f"{place}/{key} is new and required"
    for key, part in old.items():
        if key == "required":
            continue
        if key not in new:
            yield f"{place}/{key} is gone"
        elif key == "schema":
            yield from schema_breaks(part, new[key], place, "/responses/" in place)
        else:
            yield from _part_breaks(part, new[key], f"{place}/{key}")


def _with_parameters_by_name(part):
    named = {f"{p['in']}/{p['name']}": p for p in part.get("parameters", ())}
    return {key: value for key, value in part.items() if key != "parameters"} | named


def schema_breaks(old, new, place, in_response=False):
    """`place` ends in the name of the field, by which a changed default is looked up."""
    if "default" in old:  # FastAPI leaves out a default of None, so none at all equals that.
        name = place.rpartition("/")[2]
        yield from default_breaks(place, name, old["default"], new.get("default"))
    for choice in _choices(old):
        found = [list(_choice_breaks(choice, other, place, in_response)) for other in _choices(new)]
        yield from min(found, key=len)


def _choices(schema):
    """A union's members, or else the schema alone."""
    shared = {key: value for key, value in schema.items() if key not in ("anyOf", "oneOf")}
    if members := schema.get("anyOf") or schema.get("oneOf"):
        return [choice for member in members for choice in _choices(shared | member)]
    return [shared | {"enum": [shared["const"]]} if "const" in shared else shared]


def _choice_breaks(old, new, place, in_response):
    types = old.get("type"), new.get("type")
    if types[1] not in (None, types[0]) and types != ("integer", "number"):
        yield f"{place} changed its type from {types[0]} to {types[1]}"
    elif types[1] is None and in_response and types[0] and "$ref" not in new:
        yield f"{place} is no longer sure to be of type {types[0]}"
    for key in _EXACT:
        if (key in new or key == "$ref") and old.get(key) != new.get(key):
            yield f"{place} changed its {key} from {old.get(key)} to {new.get(key)}"
    if "enum" in new and ("enum" not in old or any(v not in new["enum"] for v in old["enum"])):
        yield f"{place} narrowed to {new['enum']}"
    for bound in _BOUNDS:
        if _tightness(new, *bound) > _tightness(old, *bound):
            yield f"{place} narrowed its {bound[0]}"
    for key in ("items", "additionalProperties"):
        before, after = old.get(key, True), new.get(key, True)
        if after is False and before is not False:
            yield f"{place} no longer takes {key}"
        elif before is not False and after is not False:
            before, after = ({} if part is True else part for part in (before, after))
            if before or after:
                yield from schema_breaks(before, after, f"{place}/{key}", in_response)
    yield from _field_breaks(old, new, place, in_response)


def _field_breaks(old, new, place, in_response):
    before, after = set(old.get("required", ())), set(new.get("required", ()))
    yield from (f"{place}/{name} is newly required" for name in sorted(after - before))
    for name, field in old.get("properties", {}).items():
        if name not in new.get("properties", {}):
            yield f"{place}/{name} is gone"
            continue
        if in_response and name in before - after:
            yield f"{place}/{name} may now be missing from a response"
        if name not in before:
            field = {"default": None} | field
        yield from schema_breaks(field, new["properties"][name], f"{place}/{name}", in_response)


def _tightness(schema, inclusive, exclusive, sign):
    bounds = [(sign * schema[k], k == exclusive) for k in (inclusive, exclusive) if k in schema]
    return max(bounds, default=(-math.inf, False))


def _schemas_in_responses(document):
    found = set()
    waiting = [route["responses"] for path in document["paths"].values() for route in path.values()]
    while waiting:
        node = waiting.pop()
        if isinstance(node, dict | list):
            waiting += node.values() if isinstance(node, dict) else node
        elif isinstance(node, str) and node.startswith(_SCHEMAS):
            name = node.removeprefix(_SCHEMAS)
            if name not in found:
                found.add(name)
                waiting.append(document["components"]["schemas"][name])
    return found
