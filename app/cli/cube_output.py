"""A fitted cube on the command line."""

from typing import Any

import click

from app.cli.output import Json, Output, print_table, shown, warn, warn_of
from app.cubes.write_csv import result_csv

_MOST_NAMED = 10


def show_cube(output: Output, result: Json) -> None:
    def cube() -> Any:
        from pricing import Cube

        return Cube.from_json(result)

    def draw(figure: Any) -> None:
        fitted = cube()
        figure.set_size_inches(14, 6)
        for name, axes in zip(("atm_vol", "rms_bp"), figure.subplots(1, 2), strict=True):
            fitted.plot(name, axes=axes)

    if not output.as_json:
        _describe_cube(result, [smile for smile in result["smiles"] if "model" in smile])
    output.save(result, lambda: result_csv(result), lambda: cube().to_xlsx(), draw)


def _describe_summary(summary: Json) -> None:
    lone = f", without {summary['atm_only']} ATM-only node(s)" * bool(summary["atm_only"])
    butterflies, calendars = (len(summary[f"{k}_arbitrage"]) for k in ("butterfly", "calendar"))
    click.echo(
        f"{summary['fitted']} fitted, {summary['failed']} failed. "
        f"RMS {summary['mean_rms_bp']:.3g} bp on average{lone}, "
        f"{summary['max_rms_bp']:.3g} at most. "
        f"Arbitrage: {butterflies} butterfly, {calendars} calendar."
    )
    if unsound := summary["quotes_allow_arbitrage"]:
        click.echo(
            f"The quotes of {len(unsound)} smile(s) allow arbitrage, so no sound model can do "
            f"better than {summary['mean_floor_bp']:.3g} bp on average."
        )
    worst = (
        f"{node['name']} {node['rms_bp']:.3g} (floor {node['arbitrage_floor_bp']:.3g})"
        for node in summary["worst"]
    )
    click.echo(shown(f"Worst: {', '.join(worst)}."))
    for kind in ("butterfly", "calendar"):
        if names := [node["name"] for node in summary[f"{kind}_arbitrage"]]:
            more = f", and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
            click.echo(shown(f"{kind.capitalize()}: {', '.join(names[:_MOST_NAMED])}{more}."))


def _describe_caps(result: Json, last_caplets: list[Json]) -> None:
    """The model of each cap's last caplet, and then the caps."""
    parameters = [name for name in last_caplets[0]["model"] if name != "type"]
    names = ["expiry_label", "forward", *parameters]
    rows = ([shown((s | s["model"])[name], 4) for name in names] for s in last_caplets)
    print_table(["fixing", *names[1:]], rows)
    caps = ([shown(cap["term"]), shown(cap["rms_bp"], 3)] for cap in result["caps"])
    print_table(["cap", "rms_bp"], caps)
    summary = result["summary"]
    click.echo(
        f"{summary['fitted']} caplets. RMS in flat vol {summary['mean_rms_bp']:.3g} bp on average, "
        f"{summary['max_rms_bp']:.3g} at most."
    )


def _describe_cube(result: Json, fitted: list[Json]) -> None:
    if result.get("caps"):
        _describe_caps(result, [smile for smile in fitted if smile.get("rms_bp") is not None])
    elif fitted:
        parameters = [
            name for name in fitted[0]["model"] if name not in ("type", "correction", "tails")
        ]
        names = ["expiry", "tenor", "forward", *parameters, "rms_bp", "arbitrage_floor_bp"]
        rows = (
            [
                *(shown((smile | smile["model"]).get(name), 4) for name in names),
                " ".join(w["code"] for w in smile.get("warnings", ())),
            ]
            for smile in fitted
        )
        print_table([*names[:-1], "floor_bp", "warnings"], rows)
        if (
            result.get("summary", {}).get("mean_floor_bp") is not None
        ):  # An uploaded cube may have none.
            _describe_summary(result["summary"])
    for smile in result["smiles"]:
        if "error" in smile:
            cause = smile["error"]["detail"][0]["msg"]
            warn(f"Failed at {shown(smile['expiry'])} x {smile['tenor']}: {cause}")
    warn_of(result)
