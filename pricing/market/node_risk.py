"""From a book's exposure to each node, to its risk to the cube's quotes and forwards."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing.calibration.pull_back import Value, by_quote
from pricing.calibration.smile_quotes import SmileQuotes
from pricing.calibration.targets import Weights
from pricing.core.errors import PricingError
from pricing.core.numerics import DEFAULT_NUMERICS
from pricing.kernels.jit import Floats
from pricing.kernels.vols.bachelier import bachelier_time_values
from pricing.market.borrowing import borrowing_fitter, shape_at
from pricing.market.cube import Cube
from pricing.market.exposure import Exposure
from pricing.market.fitting import CubeFitter
from pricing.market.grid import Grid, PlacedNode
from pricing.market.laws import value_at_the_money
from pricing.market.nodes import Node
from pricing.models.base import Model, with_valid
from pricing.smiles.dynamics import Setting
from pricing.smiles.g_cache import GCache


class ForwardRisk(NamedTuple):
    """By place in the grid: the derivative to the node's forward, with its parameters held; and
    what Bartlett's move of the vol adds to that."""

    held: Floats
    bartlett: Floats


def by_forward(grid: Grid, exposures: dict[int, Exposure]) -> ForwardRisk:
    held, bartlett = np.zeros((2, len(grid)))
    for place, exposure in exposures.items():
        placed = grid.placed[place]
        step = 1e-4 * value_at_the_money(placed.smile.pricer)
        held[place] = _by_own_forward(placed, exposure, step)
        bartlett[place] = _by_vols(placed, exposure, step)
    return ForwardRisk(held, bartlett)


def _by_own_forward(placed: PlacedNode, exposure: Exposure, step: float) -> float:
    """One-sided for a fit on the edge of its method's domain."""
    slopes = []
    for move in (step, -step):
        with suppress(PricingError):
            slopes.append(_value(placed, exposure, move)(placed.node.model) / move)
    return sum(slopes) / len(slopes) if slopes else math.nan


def _by_vols(placed: PlacedNode, exposure: Exposure, step: float) -> float:
    model, slopes = placed.node.model, placed.node.model.vol_per_rate(placed.node.forward)
    if not slopes:
        return 0.0
    for move in (step, -step) if all(map(math.isfinite, slopes.values())) else ():
        vols = {name: getattr(model, name) + move * slope for name, slope in slopes.items()}
        with suppress(PricingError):
            return _value(placed, exposure)(with_valid(model, vols)) / move
    return math.nan


def by_quotes(cube: Cube, priced: Grid, exposures: dict[int, Exposure]) -> dict[int, Floats]:
    """By place, the derivative to each of the node's normal vols. The cube must have `options`.

    The exposures are to `priced`, which is the cube's grid, perhaps with its forwards moved. A
    node that borrows passes some of its risk on to its lenders, so those come last.
    """
    assert cube.options is not None
    options, grid, found = CubeFitter.from_options(cube.options), cube.grid, {}
    values = {place: [_value(priced.placed[place], own)] for place, own in exposures.items()}
    lending = [place for place, placed in enumerate(grid.placed) if not placed.node.borrows]
    lenders = Grid(grid.placed[place].node for place in lending)
    lent: dict[int, Exposure] = {}
    for place in [place for place in values if grid.placed[place].node.borrows]:
        found[place], passed = _borrowed(options, grid.placed[place], values[place][0], lenders)
        for lender, moves, amounts in passed:
            lent.setdefault(lender.position, Exposure(lender.smile.pricer)).add(moves, amounts)
    for lender in lenders.placed:
        if own := lent.get(lender.position):
            values.setdefault(lending[lender.position], []).append(_value(lender, own))
    for place in values.keys() - found.keys():
        node = grid.placed[place].node
        quotes = _quotes(node, options.weights if node.weights is None else node.weights)
        found[place] = by_quote(options.fitter, quotes, node.model, partial(_sum, values[place]))
    return found


def _sum(values: list[Value], model: Model) -> float:
    return sum(value(model) for value in values)


def _borrowed(
    options: CubeFitter, placed: PlacedNode, value: Value, lenders: Grid
) -> tuple[Floats, list[tuple[PlacedNode, Floats, Floats]]]:
    """The derivative to its own quote, and amounts of its lenders' log time values."""
    node, fitter = placed.node, borrowing_fitter(options.fitter)
    assert node.normal_vols is not None
    neighbours, strikes, shape = shape_at(fitter, node.forward, node.expiry, placed.tenor, lenders)
    own = float(np.nanmax(node.normal_vols))
    vols = shape * own / shape[0]
    quotes = replace(_quotes(node, options.weights), strikes=strikes, normal_vols=vols)
    by_vol = by_quote(fitter, quotes, node.model, value)
    by_log_scale = float(by_vol @ np.nan_to_num(vols))
    by_shape = by_vol * own / shape[0]
    by_shape[0] -= by_log_scale / shape[0]
    moves = strikes - node.forward
    passed = [
        (lender, moves, weight * by_shape * _vol_per_log_value(lender, moves))
        for weight, lender in neighbours
    ]
    return np.where(node.normal_vols > 0, by_log_scale / own, 0.0), passed


def _vol_per_log_value(placed: PlacedNode, moves: Floats) -> Floats:
    forward, expiry = placed.node.forward, placed.node.expiry
    vols = placed.smile.pricer.normal_vols(forward + moves)
    up, down = (
        bachelier_time_values(0.0, expiry, moves, vols * (1 + step), True) for step in (1e-6, -1e-6)
    )
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(2e-6 * vols / (up - down))


def _quotes(node: Node, weights: Weights) -> SmileQuotes:
    return SmileQuotes(
        forward=node.forward, expiry=node.expiry, strikes=node.strikes,
        normal_vols=node.normal_vols, weights=weights, initial=node.initial,
    )  # fmt: skip


def _value(placed: PlacedNode, exposure: Exposure, forward_move: float = 0.0) -> Value:
    numerics = placed.smile.numerics or DEFAULT_NUMERICS
    setting = Setting(placed.node.forward + forward_move, placed.node.expiry, GCache(8), numerics)

    def value(model: Model) -> float:
        return exposure.change(model.pricer(setting, model.chosen_method()))

    return value
