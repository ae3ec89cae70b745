"""The forward equation of rate and vol, by the modified Craig-Sneyd splitting.

In 't Hout and Foulon, ADI finite difference schemes for option pricing in the Heston model with
correlation (2010). The state is a probability mass at each node, the rate along the first axis.
Every operator is the transpose of one that annihilates 1 and F, so mass and mean are kept.

A tridiagonal operator is three rows: the weights of the node below, the node itself and the node
above. Arrays carry a border of zeros, so that no loop needs a special case at its ends.
"""

import numpy as np

from pricing.kernels.jit import Floats, helper, kernel

_THETA = 1 / 3


@kernel
def march(
    start: Floats, start_vol: int, rate_diffusion: Floats, rate_cross: Floats, variances: Floats,
    vol_cross: Floats, vol_diffusion: Floats, vol_drift: Floats, schedule: Floats,
) -> Floats:  # fmt: skip
    """The masses on the rate's grid at expiry.

    A row of `schedule` is one step: the multiples of the rate's diffusion, the cross term, the
    vol's diffusion and its drift, each integrated over the step.
    """
    shape = (start.size + 2, variances.size + 2)
    masses, first, change, pivots = (
        np.zeros(shape),
        np.zeros(shape),
        np.zeros(shape),
        np.zeros(shape),
    )
    for i in range(start.size):
        masses[i + 1, start_vol + 1] = start[i]
    vol_operator, vol_factors = np.zeros((3, variances.size)), np.zeros((3, variances.size))
    corners = np.zeros((2, shape[1]))
    for step in range(schedule.shape[0]):
        diffusion, cross = schedule[step, 0], schedule[step, 1]
        for row in range(3):
            for j in range(variances.size):
                vol_operator[row, j] = (
                    schedule[step, 2] * vol_diffusion[row, j]
                    + schedule[step, 3] * vol_drift[row, j]
                )
        _factor(_THETA * diffusion, rate_diffusion, variances, vol_operator, pivots, vol_factors)
        for stage in range(2):
            # The first stage predicts the change, and the second corrects it.
            own, mixed = (1.0, 1.0) if stage == 0 else (0.5 - _THETA, 0.5)
            _add_operator(
                masses if stage == 0 else change, first, stage == 1, own * diffusion, mixed * cross,
                own, rate_diffusion, rate_cross, variances, vol_cross, vol_operator, corners,
            )  # fmt: skip
            _solve_rate(first, change, _THETA * diffusion, rate_diffusion, variances, pivots)
            _solve_vol(change, vol_factors)
        for i in range(shape[0]):
            for j in range(shape[1]):
                masses[i, j] += change[i, j]
    totals = np.zeros(start.size)
    for i in range(start.size):
        for j in range(shape[1]):
            totals[i] += masses[i + 1, j]
    return totals


@helper
def _add_operator(
    source: Floats, target: Floats, accumulate: bool, diffusion: float, cross: float, vol: float,
    rate_diffusion: Floats, rate_cross: Floats, variances: Floats, vol_cross: Floats,
    vol_operator: Floats, corners: Floats,
) -> None:  # fmt: skip
    """The cross term takes its differences along the diagonal that the correlation leans to.

    At a correlation of 0.9, that has a twentieth of the error of the central stencil.
    """
    keep = 1.0 if accumulate else 0.0
    lean = 1 if cross > 0.0 else 0
    corners[:] = 0.0
    for i in range(rate_diffusion.shape[1]):
        lower, upper = corners[i % 2], corners[1 - i % 2]
        from_here, from_above = cross * rate_cross[0, i], cross * rate_cross[1, i]
        here, above = source[i + 1, 2 - lean :], source[i + 2, 1 + lean :]
        weights_here, weights_above = vol_cross[1 - lean], vol_cross[lean]
        for j in range(variances.size - 1):
            upper[j + 1] = (
                from_here * weights_here[j] * here[j] + from_above * weights_above[j] * above[j]
            )
        down, middle, up = (
            diffusion * rate_diffusion[0, i],
            diffusion * rate_diffusion[1, i],
            diffusion * rate_diffusion[2, i],
        )
        for j in range(variances.size):
            mass = source[i + 1, j + 1]
            in_rate = down * source[i, j + 1] + middle * mass + up * source[i + 2, j + 1]
            in_vol = (
                vol_operator[0, j] * source[i + 1, j]
                + vol_operator[1, j] * mass
                + vol_operator[2, j] * source[i + 1, j + 2]
            )
            crossed = (upper[j + 1] - upper[j]) - (lower[j + 1] - lower[j])
            target[i + 1, j + 1] = (
                keep * target[i + 1, j + 1] + variances[j] * in_rate + vol * in_vol + crossed
            )


@helper
def _factor(
    scale: float, rate: Floats, variances: Floats, vol: Floats, pivots: Floats, factors: Floats
) -> None:
    """The inverse pivots of 1 - theta A along the rate, and all its LU factors along the vol."""
    for i in range(rate.shape[1]):
        middle, coupling = scale * rate[1, i], scale**2 * rate[0, i] * rate[2, max(i - 1, 0)]
        below, here = pivots[i], pivots[i + 1]
        for j in range(variances.size):
            here[j + 1] = 1.0 / (
                1.0 - variances[j] * (middle + variances[j] * coupling * below[j + 1])
            )
    ratio = 0.0
    for j in range(variances.size):
        factors[1, j] = 1.0 / (1.0 - _THETA * (vol[1, j] + vol[0, j] * ratio))
        factors[0, j] = _THETA * vol[0, j] * factors[1, j]
        factors[2, j] = ratio = _THETA * vol[2, j] * factors[1, j]


@helper
def _solve_rate(
    source: Floats, target: Floats, scale: float, rate: Floats, variances: Floats, pivots: Floats
) -> None:
    count = rate.shape[1]
    for i in range(count):
        down = scale * rate[0, i]
        for j in range(variances.size):
            target[i + 1, j + 1] = (
                source[i + 1, j + 1] + down * variances[j] * target[i, j + 1]
            ) * pivots[i + 1, j + 1]
    for back in range(count - 1):
        i = count - 2 - back
        up, here, above, pivot = scale * rate[2, i], target[i + 1], target[i + 2], pivots[i + 1]
        for j in range(variances.size):
            here[j + 1] += up * variances[j] * pivot[j + 1] * above[j + 1]


@helper
def _solve_vol(values: Floats, factors: Floats) -> None:
    """Eight rows at a time, so that their recurrences overlap in the processor."""
    rows, count = values.shape[0], factors.shape[1]
    for first in range(0, rows, 8):
        block = values[first : first + 8]
        for j in range(count):
            down, pivot = factors[0, j], factors[1, j]
            for i in range(block.shape[0]):
                block[i, j + 1] = pivot * block[i, j + 1] + down * block[i, j]
        for back in range(count):
            j = max(count - 1 - back, 0)
            up = factors[2, j]
            for i in range(block.shape[0]):
                block[i, j + 1] += up * block[i, j + 2]
