"""`sabr portfolio`."""

from pathlib import Path
from typing import IO

import click
import orjson

import sabr_client
from app.cli.files import read_curves
from app.cli.output import print_columns, print_table, shown, warn_of
from app.cli.running import Json, is_json, read_json, running
from pricing import read_trades
from pricing.products.book_tables import book_tables

_SMALL = 1e-3  # of the largest: smaller risks are left out of the tables


def portfolio_command(file: IO[bytes], cubes: tuple[str, ...], options: Json) -> None:
    with running(options) as run:
        read_curves(run)
        given, data = run.given, file.read()
        if given.keys() & {"valuation_date", "convention", "rate_unit"}:
            raise click.UsageError(
                "--valuation-date, --convention and --rate-unit go with --curves."
            )
        request: Json = {n: given[n] for n in ("risk", "interpolation", "curves") if n in given}
        request["scenarios"] = [
            {"name": f"{what} {move:+g} bp", f"{what}_bp": move}
            for what in ("curve", "vol")
            for move in given.get(f"{what}_bp", ())
        ]
        trades = (
            read_json(data).get("trades")
            if is_json(data)
            else read_trades(data, sheet=given.get("sheet"))
        )
        request |= {"trades": trades, "cubes": {}}
        if "fixings" in given:
            request["fixings"] = read_json(given["fixings"].read())
        if "cms_limits" in given:
            request["cms_limits"] = [*given["cms_limits"]]
        for named in cubes:
            name, _, cube = ("", "", named) if Path(named).is_file() else named.rpartition("=")
            is_file = Path(cube).is_file() or not run.client
            holder = request["cubes"] if name else request
            holder[name or "cube"] = read_json(Path(cube).read_bytes()) if is_file else cube
        result = _value(request, run.client)
        ids = [trade.get("id") if isinstance(trade, dict) else None for trade in trades or ()]
        tables = dict(book_tables(result, ids))
        if not run.output.as_json:
            print_columns(tables["trades"], digits=8)
            _describe(result)
        run.output.deliver(result, tables)
    if None in result["pvs"]:
        raise SystemExit(3)


def _value(request: Json, client: "sabr_client.Client | None") -> Json:
    if client:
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
    warn_of(result)
