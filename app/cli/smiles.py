"""`sabr price` and the other commands on one smile."""

import math
from typing import IO, Any

import click

from app.cli.output import Columns, print_columns, shown, warn_of
from app.cli.running import Json, Run, merged, read_json, running

_GREEKS = ("delta", "bartlett_delta", "gamma", "vega", "theta", "vanna", "volga")
_BY_STRIKE = {
    "time_values": "time_value", "prices": "price", "standard_errors": "standard_error",
    "normal_vols": "normal_vol", "black_vols": "black_vol", "densities": "density",
    "caplets": "caplet", "floorlets": "floorlet",
    **{name: name for name in ("cdf", *_GREEKS)},
}  # fmt: skip
_FIGURES = ("variance", "cms_vol", "tail_share", "cms_rate", "convexity_adjustment")
_CURVES = {"greeks": ("delta", "vega"), "density": ("densities",)}


def smile_command(route: str, file: IO[bytes] | None, options: Json) -> None:
    with running(options) as run:
        request = merged(read_json(file.read()) if file else {}, run.given)
        result = run.ask(route, request)
        tables = _tables(request, result)
        if not run.output.as_json:
            if "cube" in result:
                click.echo(shown(f"{result['cube']}, at a forward of {result['forward']:.8g}"))
            if model := result.get("model"):
                click.echo(f"{model['type']}, by {model['method']}")
            if route == "arbitrage":
                click.echo(
                    "No arbitrage." if result["arbitrage_free"] else "It is not free of arbitrage."
                )
            for columns in tables.values():
                print_columns(columns, digits=8)
            warn_of(result)
        run.output.deliver(
            result, tables, lambda figure: _draw(run, route, request, result, figure)
        )


def _tables(request: Json, result: Json) -> dict[str, Columns]:
    tables: dict[str, Columns] = {}
    if figures := {name: [result[name]] for name in _FIGURES if name in result}:
        tables["cms"] = figures
    if columns := {short: result[name] for name, short in _BY_STRIKE.items() if name in result}:
        tables["strikes"] = {"strike": request["strikes"], **columns}
    for name in ("violations", "point_masses"):
        if rows := result.get(name):
            tables[name] = {field: [row[field] for row in rows] for field in rows[0]}
    return tables


def title_of(request: Json, result: Json) -> str:
    from pricing.core.periods import label

    if "cube" in result:
        return shown(f"{result['cube']}, {label(request['expiry'])} into {label(request['tenor'])}")
    model = result["model"]
    return f"{model['type'].capitalize()} model by {model['method']}, {label(request['expiry'])}"


def curve_of(run: Run, route: str, request: Json, strikes: list[float], forward: float) -> Json:
    """The same request's answer on a fine grid around these strikes, which it has as `strikes`."""
    from pricing.core.charts import smooth_strikes

    grid = smooth_strikes(strikes, forward, width=0.01)
    kept = {n: x for n, x in request.items() if not (n == "option_type" and isinstance(x, list))}
    return run.ask(route, kept | {"strikes": grid}) | {"strikes": grid}


def _draw(run: Run, route: str, request: Json, result: Json, figure: Any) -> None:
    from pricing.core.charts import axes_for, draw_smile

    forward, title = (request | result)["forward"], title_of(request, result)
    fine = curve_of(run, route, request, request["strikes"], forward)
    if route == "price":
        curve, points = (
            (fine["strikes"], fine["normal_vols"]),
            (request["strikes"], result["normal_vols"]),
        )
        draw_smile(figure.subplots(), title, forward, {"Model": curve}, points, "Strikes")
        return
    names = _CURVES[route]
    for name, axes in zip(names, figure.subplots(len(names), squeeze=False).ravel(), strict=True):
        short = _BY_STRIKE[name].capitalize()
        axes_for(axes, f"{short}: {title}", "Strike (%)", short)
        values = [math.nan if value is None else value for value in fine[name]]
        axes.plot([100 * strike for strike in fine["strikes"]], values)
        axes.axvline(100 * forward, color="grey", linestyle=":")
