"""Every model on the real cubes, and the interpolation between their nodes."""

import numpy as np

from app.cubes.fitting import fit_cube
from app.cubes.nodes import cube_of
from app.cubes.plan import plan_from_csv
from app.http.errors import Json
from benchmarks.report import header, row
from pricing import warm_up
from pricing.market.interpolation import years
from tests import market


def left_out_errors(plan: Json, smiles: list[Json]) -> list[float]:
    """Each inner node's RMS in bp against its quotes, when the cube has to do without it."""
    errors = []
    for quoted, node in zip(plan["smiles"], smiles, strict=True):
        others = cube_of(smile for smile in smiles if smile is not node)
        point = node["expiry"], years(node["tenor"]) or 0.0
        if others and others.covers(*point):
            vols = others.normal_vols(*point, quoted["strikes"], forward=node["forward"])
            errors.append(1e4 * float(np.sqrt(np.mean((vols - quoted["normal_vols"]) ** 2))))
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
            result = fit_cube(plan)
            summary = result["summary"]
            cell = f"{summary['mean_rms_bp']:.2f} / {summary['max_rms_bp']:.1f}"
            cells.append(cell + f" **{summary['failed']} failed**" * bool(summary["failed"]))
            if name == "full mixture":
                errors = left_out_errors(plan, result["smiles"])
                left_out.append(
                    f"{np.median(errors):.2f} / {max(errors):.1f} ({len(errors)} nodes)"
                )
        row(name, *cells)
    row("full mixture, each node left out: median / worst", *left_out)
