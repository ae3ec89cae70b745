"""What the results' plots share. They draw on Matplotlib's axes, and return those."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pricing.core.quotes import BASIS_POINT

Line = tuple[ArrayLike, ArrayLike]

NEEDS_MATPLOTLIB = "Plots need Matplotlib: pip install matplotlib."
_MOST_LABELLED_CELLS = 300


def axes_for(axes: Any, title: str, xlabel: str, ylabel: str) -> Any:
    """New ones come from pyplot, so that a notebook shows them."""
    if axes is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError(NEEDS_MATPLOTLIB) from error
        axes = pyplot.subplots(figsize=(8, 5), layout="constrained")[1]
    axes.set_title(title, parse_math=False, wrap=True)
    axes.set(xlabel=xlabel, ylabel=ylabel)
    return axes


def smooth_strikes(strikes: ArrayLike, forward: float, width: float) -> list[float]:
    """Across the strikes and the forward and a little beyond, and over `width` at least."""
    low, high = min(np.min(strikes), forward), max(np.max(strikes), forward)
    margin = max(0.08 * (high - low), 0.5 * (width - (high - low)))
    return [*np.linspace(low - margin, high + margin, 161).tolist()]


def draw_smile(
    axes: Any, title: str, forward: float, curves: Mapping[str, Line], points: Line, label: str,
) -> Any:  # fmt: skip
    """The curves, by name, and the points are strikes with their normal vols, as decimals."""
    axes = axes_for(axes, title, "Strike (%)", "Normal vol (bp)")
    for name, (strikes, vols) in {**curves, label: points}.items():
        x, y = 100 * np.array(strikes, float), np.array(vols, float) / BASIS_POINT
        axes.plot(x, y, "ko" if name == label else "-", label=name)
    axes.axvline(100 * forward, color="grey", linestyle=":", label="Forward")
    axes.legend()
    return axes


def draw_heat_map(
    axes: Any, title: str, expiries: Sequence[str], tenors: Sequence[str], values: ArrayLike
) -> Any:
    axes, grid = axes_for(axes, title, "Tenor", "Expiry"), np.array(values, float)
    if np.isfinite(grid).any():
        image = axes.imshow(grid, aspect="auto", cmap="Blues")
        axes.figure.colorbar(image)
        for (row, column), value in (
            np.ndenumerate(grid) if grid.size <= _MOST_LABELLED_CELLS else ()
        ):
            if np.isfinite(value):
                color = "white" if image.norm(value) > 0.6 else "black"
                axes.text(
                    column, row, f"{value:.3g}", ha="center", va="center", color=color, size=7
                )
    axes.set_xticks(range(len(tenors)), tenors, parse_math=False)
    axes.set_yticks(range(len(expiries)), expiries, parse_math=False)
    return axes
