"""Every model on the real cubes, and the interpolation between their nodes."""

import numpy as np

from app.cubes.fitting import PlannedCube
from app.cubes.plan import plan_from_csv
from benchmarks.report import header, row
from pricing import Cube, CubeQuotes, read_quotes, warm_up
from pricing.market.periods import years
from tests import market


def left_out_errors(quotes: CubeQuotes, cube: Cube) -> list[float]:
    """Each inner node's RMS in bp against its quotes, when the cube has to do without it."""
    errors = []
    for quoted, node in zip(quotes.smiles, cube.nodes, strict=True):
        others = Cube(other for other in cube.nodes if other is not node)
        point = node.expiry, years(node.tenor)
        if others.grid.covers(*point):
            vols = others.smile(*point, forward=node.forward).normal_vols(quoted.strikes)
            errors.append(1e4 * float(np.sqrt(np.mean((vols - quoted.normal_vols) ** 2))))
    return errors


def main() -> None:
    if not market.CUBES:
        print("Skipped: SABR_MARKET_DATA names no folder of cubes.")
        return
    warm_up()
    header("Model", *(path.stem for path in market.CUBES))
    left_out = []
    for name, query in market.QUERIES.items():
        cells = []
        for path in market.CUBES:
            plan = plan_from_csv(path.read_bytes(), query)
            result = PlannedCube(plan).fit()
            summary = result["summary"]
            cell = f"{summary['mean_rms_bp']:.2f} / {summary['max_rms_bp']:.1f}"
            cells.append(cell + f" **{summary['failed']} failed**" * bool(summary["failed"]))
            if name == "full mixture":
                errors = left_out_errors(read_quotes(path), Cube.from_json(result))
                left_out.append(
                    f"{np.median(errors):.2f} / {max(errors):.1f} ({len(errors)} nodes)"
                )
        row(name, *cells)
    row("full mixture, each node left out: median / worst", *left_out)
