"""The integrals behind `heat_kernel`'s tables. They are worked out once, when it is compiled."""

import math

import numpy as np

from pricing.kernels.jit import Floats


def log_integrals(t: float, distances: Floats) -> Floats:
    """Two rows: the logs of G and of 2 pi t times McKean's kernel, without their Gaussian.

    The first is less s/2, and the second plus s/2. With u² = s² + t w² the integrands are even and
    analytic in w, so the midpoint rule is exact to rounding. G is first integrated by parts, which
    gives both the same square root.
    """
    step = 1.0 / math.sqrt(2.5 + t)
    w = step * (np.arange(int((0.5 * math.sqrt(t) + 9.0) / step) + 1)[:, None] + 0.5)
    u = np.sqrt(distances**2 + t * w * w)
    gap = t * w * w / (u + distances)
    near, far = -np.expm1(-gap), -np.expm1(-u - distances)
    shared = np.exp(0.5 * (gap - w * w)) * np.sqrt(t * w * w / (near * far))
    sums = [shared * (near + far - near * far) / (2.0 * u), shared * np.exp(-gap)]
    return np.asarray(np.log(step * math.sqrt(2.0 / math.pi) * np.sum(sums, axis=1)) - t / 8.0)
