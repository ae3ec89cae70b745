"""What a later description of the command line breaks of an earlier one."""

from tests.release.defaults import default_breaks

_WIDER = {("Choice", "String"), ("Float", "Period"), ("Float", "Rate")}
_ANY_NUMBER = -1


def breaks(old, new):
    for command, inputs in old.items():
        if command not in new:
            yield f"{command} is gone"
            continue
        for flag, after in new[command].items():
            if after["required"] and not inputs.get(flag, {}).get("required"):
                yield f"{command} {flag} is newly required"
        for flag, before in inputs.items():
            if flag in new[command]:
                yield from _flag_breaks(before, new[command][flag], command, flag)
            else:
                yield f"{command} {flag} is gone"


def _flag_breaks(old, new, command, flag):
    place = f"{command} {flag}"
    if new["values"] not in (old["values"], _ANY_NUMBER):
        yield f"{place} takes {new['values']} value(s), and took {old['values']}"
    if old["type"] != new["type"] and (old["type"], new["type"]) not in _WIDER:
        yield f"{place} changed its type from {old['type']} to {new['type']}"
    for key in ("multiple", "envvar"):
        if old[key] and old[key] != new[key]:
            yield f"{place} changed its {key} from {old[key]} to {new[key]}"
    if old["choices"] and new["choices"] and (lost := set(old["choices"]) - set(new["choices"])):
        yield f"{place} lost the choices {sorted(lost)}"
    if not old["required"]:
        name = flag.lstrip("-").replace("-", "_")
        yield from default_breaks(place, name, old["default"], new["default"])
