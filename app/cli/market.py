"""`sabr portfolio` and `sabr cubes`."""

import csv
import io
from pathlib import Path
from typing import IO

import click
import orjson

import sabr_client
from app.cli.commands import Json, connect, plain_errors, read_json
from app.cli.output import Output, print_table, shown, warn
from app.cubes.write_csv import harmless

_SMALL = 1e-3  # of the largest: smaller risks are left out of the tables


def portfolio_command(file: IO[bytes], cubes: tuple[str, ...], options: Json) -> None:
    output = Output(options["as_json"], options["out"], None)
    client = connect(options["url"], options["api_key"])
    request: Json = {"risk": options["risk"], "interpolation": options["interpolation"]}
    request["scenarios"] = [
        {"name": f"{what} {move:+g} bp", f"{what}_bp": move}
        for what in ("curve", "vol")
        for move in options[f"{what}_bp"]
    ]
    with plain_errors(remote=False):
        from pricing import read_trades

        data = file.read()
        is_json = data.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
        trades = request["trades"] = read_json(data).get("trades") if is_json else read_trades(data)
        request |= {n: read_json(options[n].read()) for n in ("curves", "fixings") if options[n]}
        request |= {"cubes": {}, "cms_limits": options["cms_limits"] and [*options["cms_limits"]]}
        for given in cubes:
            name, _, cube = ("", "", given) if Path(given).is_file() else given.rpartition("=")
            is_file = Path(cube).is_file() or not client
            holder = request["cubes"] if name else request
            holder[name or "cube"] = read_json(Path(cube).read_bytes()) if is_file else cube
        result = _value(request, client)
        ids = [trade.get("id") if isinstance(trade, dict) else None for trade in trades or ()]
        columns = {"id": ids, "forward": result["forwards"], "annuity": result["annuities"]}
        columns |= {"normal_vol": result["normal_vols"], "pv": result["pvs"]}
        columns |= {scenario["name"]: scenario["pnls"] for scenario in result.get("scenarios", ())}
        rows, text = list(zip(*columns.values(), strict=True)), io.StringIO()
        csv.writer(text).writerows([list(map(harmless, row)) for row in [tuple(columns), *rows]])
        if not options["as_json"]:
            print_table(columns, ([shown(value, 8) for value in row] for row in rows))
            _describe(result)
        output.deliver(result, text.getvalue())
    if None in result["pvs"]:
        raise SystemExit(3)


def _value(request: Json, client: "sabr_client.Client | None") -> Json:
    if client:
        with client:
            return client.portfolio(request).model_dump(exclude_unset=True)
    from app.cubes.books import options_of, valuation
    from app.http.wire import to_json, validate
    from app.translate import core_cube, result_json
    from schemas.portfolio import PortfolioRequest

    asked = validate(PortfolioRequest, request)
    given = [(None, asked.cube), *asked.cubes.items()]
    cubes = {name: core_cube(cube) for name, cube in given if cube and not isinstance(cube, str)}
    found = valuation(cubes, options_of(asked)).of(request["trades"])
    result: Json = orjson.loads(to_json(result_json(found)))
    return result


def _describe(result: Json) -> None:
    click.echo(f"Total: {shown(result['total_pv'], 10)}")
    for scenario in result.get("scenarios", ()):
        click.echo(f"P&L for {scenario['name']}: {shown(scenario['total_pnl'], 8)}")
    for table, size, columns in (
        ("delta_by_pillar", "delta", ("curve", "tenor", "delta", "bartlett_delta")),
        ("vega_by_quote", "vega", ("name", "strike", "vega")),
    ):
        rows = result.get(table, ())
        names = ("cube",) * any(row.get("cube") for row in rows) + columns
        least = _SMALL * max((abs(row[size] or 0) for row in rows), default=0)
        if large := [row for row in rows if row[size] is None or abs(row[size]) > least]:
            click.echo(f"\n{size.capitalize()} for 1 bp, where over {_SMALL:.1%} of the largest:")
            print_table(names, ([shown(row.get(name)) for name in names] for row in large))
    for warning in result["warnings"]:
        warn(f"Warning: {warning['message']}")


def cubes_command(
    action: str, name: str, file: IO[bytes] | None, url: str, key: str | None
) -> None:
    client = connect(url, key)
    assert client is not None
    with plain_errors(remote=True), client:
        if action == "get":
            click.echo(client.get_cube(name).model_dump_json(exclude_unset=True, indent=2))
            return
        if file:
            versions = [client.put_cube(name, read_json(file.read()))]
        else:
            versions = client.delete_cube(name) if action == "delete" else client.list_cubes()
    names = ("cube", "created_at", "smile_count", "failed")
    print_table(names, ([shown(getattr(version, n)) for n in names] for version in versions))
