"""Every model on the real cubes, and the interpolation between their nodes."""

import numpy as np

from app.cubes.fitting import PlannedCube
from app.cubes.plan import cube_quotes, plan_from_csv
from benchmarks.report import header, row
from pricing import Cube, CubeQuotes, warm_up
from pricing.core.periods import years
from pricing.market.cube import Interpolation
from tests import market


def left_out_errors(quotes: CubeQuotes, cube: Cube, kind: Interpolation) -> list[float]:
    """Each inner node's RMS in bp against its quotes, when the cube has to do without it."""
    errors = []
    for quoted, node in zip(quotes.smiles, cube.nodes, strict=True):
        others = Cube(other for other in cube.nodes if other is not node)
        point = node.expiry, years(node.tenor)
        if others.grid.covers(*point):
            smile = others.smile(*point, forward=node.forward, interpolation=kind)
            vols = smile.normal_vols(quoted.strikes)
            errors.append(1e4 * float(np.sqrt(np.mean((vols - quoted.normal_vols) ** 2))))
    return errors


def main() -> None:
    if not market.CUBES:
        print("Skipped: SABR_MARKET_DATA names no folder of cubes.")
        return
    warm_up()
    paths = [*market.CUBES, *market.USD_CUBE]
    header("Model", *(path.stem for path in paths))
    left_out: dict[Interpolation, list[str]] = {"laws": [], "vols": []}
    floors = []
    for name, query in market.QUERIES.items():
        cells = []
        for path in paths:
            plan = plan_from_csv(path.read_bytes(), query)
            # The means leave out the nodes with one quote, which on a grid take minutes to fit.
            plan["smiles"] = [smile for smile in plan["smiles"] if len(smile["strikes"]) > 1]
            result = PlannedCube(plan).fit()
            summary = result["summary"]
            cell = f"{summary['mean_rms_bp']:.2f} / {summary['max_rms_bp']:.1f}"
            cells.append(cell + f" **{summary['failed']} failed**" * bool(summary["failed"]))
            if name == "stable mixture":
                floors.append(f"{summary['mean_floor_bp']:.2f} / {summary['max_floor_bp']:.1f}")
                for kind, found in left_out.items():
                    errors = left_out_errors(cube_quotes(plan), Cube.from_json(result), kind)
                    found.append(
                        f"{np.mean(errors):.2f} / {np.median(errors):.2f} / {max(errors):.1f}"
                    )
        row(name, *cells)
    row("the floor", *floors)
    for kind, found in left_out.items():
        row(f"{kind}, each inner node left out: mean / median / worst", *found)
