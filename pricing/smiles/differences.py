"""Strike derivatives by finite differences, for the approximations that have no exact density."""

from collections.abc import Callable

import numpy as np

from pricing.kernels.jit import Floats

_OFFSETS = np.arange(-3.0, 4.0)
_RELATIVE_STEP = 0.01
_PRICE_NOISE = 1e-13


def _weights(offsets: Floats) -> Floats:
    """Rows of weights for the first and second derivatives at offset 0."""
    weights: Floats = np.linalg.inv(np.vander(offsets, increasing=True))[1:3] * [[1.0], [2.0]]
    return weights


# By the side to which the stencil leans: -1, 0 or 1.
_WEIGHTS = np.array([_weights(_OFFSETS + 3 * lean) for lean in (0, 1, -1)])


def strike_derivatives(
    time_values: Callable[[Floats], Floats], forward: float, strikes: Floats, std_devs: Floats,
    singular_rates: tuple[float, ...], kinks: tuple[float, ...],
) -> tuple[Floats, Floats]:  # fmt: skip
    """Slopes of the time value and densities, NaN where rounding would swamp them."""
    with np.errstate(all="ignore"):
        scales = std_devs / (1 + np.abs(strikes - forward) / std_devs)
        for rate in singular_rates:
            scales = np.minimum(scales, np.abs(strikes - rate))
        usable = scales > 0
        steps = _RELATIVE_STEP * np.where(usable, scales, 1.0)
        lean = np.zeros(strikes.size, dtype=int)
        for kink in kinks:
            near = np.abs(strikes - kink) < 3 * steps
            lean[near] = np.where(strikes[near] >= kink, 1, -1)

        nodes = strikes[:, None] + steps[:, None] * (_OFFSETS + 3 * lean[:, None])
        # The whole stencil prices the option that is out of the money at its strike.
        signs = np.where(strikes >= forward, 1.0, -1.0)[:, None]
        prices = time_values(nodes.ravel()).reshape(nodes.shape)
        prices += np.maximum(signs * (forward - nodes), 0.0)
        sums = (_WEIGHTS[lean] * prices[:, None, :]).sum(axis=2)
        slopes, densities = sums[:, 0] / steps, sums[:, 1] / steps**2

        noise = _PRICE_NOISE * prices.max(axis=1) + np.abs(slopes) * np.spacing(np.abs(strikes))
        reliable = noise / steps**2 <= 1e-4 * (np.abs(densities) + 1e-2 / std_devs)
    return np.where(usable, slopes, np.nan), np.where(usable & reliable, densities, np.nan)
