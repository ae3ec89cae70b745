"""Draws the pictures of docs/walk-through.md from the synthetic spreadsheet."""

import json
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import pricing

EXAMPLES = Path(__file__).parent
PICTURES = EXAMPLES.parent / "docs/pictures"

curves = pricing.Curves.from_json(json.loads((EXAMPLES / "synthetic_curves.json").read_text()))
quotes = pricing.read_quotes(EXAMPLES / "synthetic_vols.csv")
cube = pricing.calibrate_cube("mixture", quotes, curves=curves)
node = next(node for node in cube.nodes if node.name == "1Yx10Y")
assert isinstance(node, pricing.Node)
fit = pricing.calibrate(
    "mixture",
    forward=node.forward,
    expiry=node.expiry,
    strikes=node.strikes,
    normal_vols=node.normal_vols,
)
greeks = pricing.greeks(cube.smile("18M", "7Y"), strikes=np.linspace(-0.015, 0.025, 81))

figures = {
    name: Figure(figsize=(width, 3.4), layout="constrained")
    for name, width in {"smile": 6.4, "cube": 5.2, "greeks": 7.6}.items()
}
fit.plot(axes=figures["smile"].subplots()).set_title("The synthetic 1Yx10Y smile")
cube.plot(axes=figures["cube"].subplots()).set_title("Synthetic ATM normal vols (bp)")
for name, axes in zip(("delta", "vega"), figures["greeks"].subplots(1, 2), strict=True):
    greeks.plot(name, axes=axes).set_ylabel("Gain for 1 bp, in bp of annuity")
for name, figure in figures.items():
    figure.savefig(PICTURES / f"{name}.png", dpi=110)
