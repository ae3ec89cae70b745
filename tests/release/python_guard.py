"""What a later description of the Python names breaks of an earlier one."""

from tests.release.defaults import default_breaks

_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")
_VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def breaks(old, new, prefix=""):
    for name, before in old.items():
        place, after = prefix + name, new.get(name)
        if after is None:
            yield f"{place} is gone"
            continue
        for trait in before.get("is", ()):
            if trait not in after.get("is", ()):
                yield f"{place} is no longer {trait}"
        for key in ("value", "async"):
            if key in before and before[key] != after.get(key):
                yield f"{place} changed its {key} from {before[key]} to {after.get(key)}"
        if "parameters" in before and "parameters" in after:
            yield from _signature_breaks(before["parameters"], after["parameters"], place)
        elif "parameters" in before:
            yield f"{place} can no longer be called"
        elif "async" in after:
            yield f"{place} now has to be called"
        yield from breaks(before.get("members", {}), after.get("members", {}), f"{place}.")


def _signature_breaks(old, new, place):
    matched = []
    for position, before in enumerate(old):
        where, after = f"{place}({before['name']})", _counterpart(before, position, new)
        matched.append(after)
        if after is None:
            yield f"{where} is gone, or can no longer be passed as it was"
        elif "default" in before and "default" in after:
            yield from default_breaks(where, before["name"], before["default"], after["default"])
        elif "default" in before:
            yield f"{where} is newly required"
    for after in new:
        if after not in matched and "default" not in after and after["kind"] not in _VARIADIC:
            yield f"{place}({after['name']}) is newly required"


def _counterpart(before, position, new):
    """The parameter that now takes what callers passed to this one."""
    kind = before["kind"]
    for after in new[position : position + 1] if kind in _POSITIONAL else new:
        same_kind = after["kind"] == kind
        takes_it = same_kind or (after["kind"] == "POSITIONAL_OR_KEYWORD" and kind not in _VARIADIC)
        name_matters = kind in ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")
        if takes_it and (after["name"] == before["name"] or not name_matters):
            return after
    return None
