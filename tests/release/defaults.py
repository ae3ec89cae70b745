"""The defaults that we have decided to change since a release. No other may."""

# (name, released default, today's default), such as ("weights", "uniform", "vega"). A row holds
# wherever the name appears: as an argument, a field, a query parameter, a flag or a setting.
CHANGED_DEFAULTS = [
    ("parametrization", "full", None),  # None is the model's own, which for the mixture is stable.
    ("format_version", 1, 2),  # A result always states its own.
]


def default_breaks(place, name, old, new):
    if old != new and (name, old, new) not in CHANGED_DEFAULTS:
        yield f"{place} changed its default from {old!r} to {new!r}"
