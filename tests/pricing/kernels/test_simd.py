import numba
import numpy as np
import pytest

from pricing.kernels.arithmetic import simd

RNG = np.random.default_rng(1)
TINY = np.geomspace(1e-200, 1, 200)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("exp", RNG.uniform(-700, 700, 2000)),
        ("expm1", np.concatenate([TINY, -TINY, RNG.uniform(-40, 40, 2000)])),
        ("log1p", np.concatenate([TINY, 1 / TINY, RNG.uniform(-0.9, 4, 2000)])),
        ("log", np.concatenate([TINY, RNG.uniform(0, 4, 2000)])),
        ("sin", np.concatenate([TINY, RNG.uniform(-200, 200, 2000)])),
    ],
)
def test_agrees_with_libm(name, arguments):
    function = getattr(simd, name)
    values = numba.njit(lambda xs: [function(x) for x in xs])(arguments)
    np.testing.assert_allclose(values, getattr(np, name)(arguments), rtol=1e-15)
