"""`sabr read`, and the files and curves of the other commands."""

import json
from pathlib import Path
from typing import IO

import click
import orjson

from app.cli.output import shown, warn_of
from app.cli.running import Json, Run, is_json, read_json, running

Files = bytes | dict[str, bytes]

_OF_CURVES = ("valuation_date", "convention", "rate_unit")


def files_of(handles: tuple[IO[bytes], ...]) -> Files:
    if len(handles) == 1:
        return handles[0].read()
    names = [Path(handle.name).name for handle in handles]
    are_distinct = len(set(names)) == len(names)
    return {
        name if are_distinct else own.name: own.read()
        for name, own in zip(names, handles, strict=True)
    }


def read(run: Run, files: Files, query: Json) -> Json:
    if run.client:
        return run.client.read_file(files, query).model_dump(exclude_unset=True)
    from app.cubes.files import reading
    from app.http.wire import to_json, validate
    from schemas.files import ReadQuery

    return dict(orjson.loads(to_json(reading(files, validate(ReadQuery, query, ("query",))))))


def read_curves(run: Run) -> None:
    """Turn the file of --curves, if there is one, into the curves of a request."""
    if handle := run.given.get("curves"):
        terms = {name: run.given.pop(name) for name in _OF_CURVES if name in run.given}
        if is_json(data := handle.read()):
            terms.pop("rate_unit", None)
            run.given["curves"] = read_json(data) | terms
        else:
            found = read(run, data, terms | {"holds": "curves"})
            warn_of(found)
            run.given["curves"] = found["curves"]


def as_query(given: Json) -> Json:
    changed = {"curves": json.dumps(given["curves"])} if "curves" in given else {}
    return given | changed | ({"sheet": [*given["sheet"]]} if "sheet" in given else {})


def read_command(handles: tuple[IO[bytes], ...], options: Json) -> None:
    from pricing.core.table_report import TableReport

    with running(options) as run:
        read_curves(run)
        found = read(run, files_of(handles), as_query(run.given))
        rows: list[Json] = next(
            (found[name] for name in ("smiles", "caps", "trades") if name in found), []
        )
        if not run.output.as_json:
            for table in found["tables"]:
                click.echo("\n".join(map(shown, str(TableReport(**table)).split("\n"))))
            click.echo(
                f"It holds {found['holds']}" + f", with {len(rows)} item(s)" * bool(rows) + "."
            )
            warn_of(found)
        run.output.deliver(found, {"read": _flat(rows)})


def _flat(items: list[Json]) -> dict[str, list[object]]:
    """A row for each quote of a smile or a cap, or for each trade."""
    rows = []
    for item in items:
        lists = {name: value for name, value in item.items() if isinstance(value, list)}
        places = zip(*lists.values(), strict=True) if lists else [()]
        rows += [
            item | dict(zip([n.removesuffix("s") for n in lists], own, strict=True))
            for own in places
        ]
    names = dict.fromkeys(n for row in rows for n, x in row.items() if not isinstance(x, list))
    return {name: [row.get(name) for row in rows] for name in names}
