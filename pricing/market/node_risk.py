"""From a book's exposure to each node, to its risk to the cube's quotes and forwards."""

import math
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing.calibration.pull_back import Value, by_quote
from pricing.calibration.smile_quotes import SmileQuotes
from pricing.calibration.targets import Weights
from pricing.core.errors import PricingError
from pricing.kernels.jit import Floats
from pricing.kernels.vols.bachelier import bachelier_time_values
from pricing.market.borrowing import Borrowing
from pricing.market.cube import Cube
from pricing.market.exposure import AnyExposure, Exposure, change_of
from pricing.market.fitting import CubeFitter
from pricing.market.grid import Grid, PlacedNode
from pricing.market.laws import value_at_the_money
from pricing.market.nodes import Node
from pricing.models.base import with_valid

_STEP = 1e-4


class ForwardRisk(NamedTuple):
    """By place in the grid: the derivative to the node's forward, with its parameters held; and
    what Bartlett's move of the vol adds to that."""

    held: Floats
    bartlett: Floats


def by_forward(grid: Grid, exposures: dict[int, list[AnyExposure]]) -> ForwardRisk:
    held, bartlett = np.zeros((2, len(grid)))
    for place, own in exposures.items():
        placed = grid.placed[place]
        step = 1e-4 * value_at_the_money(placed.smile.pricer)
        held[place] = _by_own_forward(placed, own, step)
        bartlett[place] = _by_vols(placed, own, step)
    return ForwardRisk(held, bartlett)


def _by_own_forward(placed: PlacedNode, exposures: list[AnyExposure], step: float) -> float:
    """One-sided for a fit on the edge of its method's domain."""
    slopes = []
    for move in (step, -step):
        with suppress(PricingError):
            slopes.append(change_of(exposures, placed.node.model, move) / move)
    return sum(slopes) / len(slopes) if slopes else math.nan


def _by_vols(placed: PlacedNode, exposures: list[AnyExposure], step: float) -> float:
    model, slopes = placed.node.model, placed.node.model.vol_per_rate(placed.node.forward)
    if not slopes:
        return 0.0
    for move in (step, -step) if all(map(math.isfinite, slopes.values())) else ():
        vols = {name: getattr(model, name) + move * slope for name, slope in slopes.items()}
        with suppress(PricingError):
            return change_of(exposures, with_valid(model, vols)) / move
    return math.nan


def by_quotes(cube: Cube, exposures: dict[int, list[AnyExposure]]) -> dict[int, Floats]:
    """By place, the derivative to each of the node's normal vols. The cube must have `options`.

    The exposures may be to nodes whose forwards have moved. A node that borrows passes some of its
    risk on to its lenders, so those come last.
    """
    assert cube.options is not None
    options, grid, found = CubeFitter.from_options(cube.options), cube.grid, {}
    values = {place: [*own] for place, own in exposures.items()}
    lending = [place for place, placed in enumerate(grid.placed) if not placed.node.borrows]
    lenders = Grid(grid.placed[place].node for place in lending)
    lent: dict[int, Exposure] = {}
    for place in [place for place in values if grid.placed[place].node.borrows]:
        value = partial(change_of, values[place])
        found[place], passed = _borrowed(options, grid.placed[place], value, lenders)
        for lender, moves, amounts in passed:
            lent.setdefault(lender.position, Exposure(lender)).add(moves, amounts)
    for lender in lenders.placed:
        if own := lent.get(lender.position):
            values.setdefault(lending[lender.position], []).append(own)
    for place in values.keys() - found.keys():
        node = grid.placed[place].node
        quotes = _quotes(node, options.weights if node.weights is None else node.weights)
        value = partial(change_of, values[place])
        found[place] = by_quote(options.fitter, quotes, node.model, value)
    return found


def _borrowed(
    options: CubeFitter, placed: PlacedNode, value: Value, lenders: Grid
) -> tuple[Floats, list[tuple[PlacedNode, Floats, Floats]]]:
    """The derivative to its own quote, and amounts of its lenders' log time values."""
    node = placed.node
    assert node.normal_vols is not None
    borrowing = Borrowing(options.fitter, _quotes(node, options.weights), placed.tenor, lenders)
    (neighbours, strikes, shape), own = borrowing.shape, borrowing.own_vol
    fitted, quotes = borrowing.unscaled().model, borrowing.quotes
    by_vol = by_quote(
        borrowing.fitter, quotes, fitted, lambda model: value(borrowing.scaled(model))
    )
    by_log_scale = float(by_vol @ np.nan_to_num(shape * own / shape[0]))
    up, down = (value(borrowing.scaled(node.model, 1 + step)) for step in (_STEP, -_STEP))
    by_shape = by_vol * own / shape[0]
    by_shape[0] -= by_log_scale / shape[0]
    moves = strikes - node.forward
    passed = [
        (lender, moves, weight * by_shape * _vol_per_log_value(lender, moves))
        for weight, lender in neighbours
    ]
    return np.where(
        node.normal_vols > 0, (by_log_scale + (up - down) / (2 * _STEP)) / own, 0.0
    ), passed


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
