from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pricing import MethodUndefinedError, MixtureSabr, NormalSabr, calibrate
from pricing.kernels.exact import heat_kernel
from pricing.smiles.g_cache import SHARED_G_CACHE, GCache
from schemas.examples import CHF_SMILE
from tests import oracles


@pytest.mark.parametrize(
    "t", [1e-6, 0.01, 0.12, 0.3, 1.0, 2.0, 4.0, 7.0, 10.0, 17.0, 24.0, 24.1, 50.0, 64.0]
)
def test_table_is_the_integral(t):
    distances = np.linspace(0, 1.5 * t + 12 * np.sqrt(t), 60)
    tabulated = heat_kernel.complex_log_tail(GCache(1).lookup(t, 1.0)[1][0], t, distances + 0j).real
    expected = np.log(oracles.g_function(t, distances)).astype(float)
    np.testing.assert_allclose(tabulated, expected, atol=2e-12, rtol=0)


def test_hit_and_miss_give_the_same_bits():
    model, strikes = NormalSabr(alpha=0.006, rho=0.3, nu=0.77), np.linspace(-0.02, 0.03, 9)
    SHARED_G_CACHE.clear()
    miss, hit = (model.smile(forward=0.0, expiry=2.0).time_values(strikes) for _ in range(2))
    assert SHARED_G_CACHE.info()[:2] == (1, 1)
    assert miss.tobytes() == hit.tobytes()


def test_key_is_expiry_times_nu_squared():
    cache = GCache(4)
    assert cache.lookup(4.0, 0.5)[1] is cache.lookup(1.0, 1.0)[1]


def test_least_recently_used_goes_first():
    cache = GCache(2)
    kept, dropped = cache.lookup(1.0, 1.0)[1], cache.lookup(2.0, 1.0)[1]
    cache.lookup(1.0, 1.0)
    cache.lookup(3.0, 1.0)
    assert cache.lookup(1.0, 1.0)[1] is kept
    assert cache.lookup(2.0, 1.0)[1] is not dropped
    assert cache.info().currsize == 2


def test_threads_share_a_small_cache():
    cache, times = GCache(3), [0.1 * (1 + i % 7) for i in range(2000)]
    with ThreadPoolExecutor(8) as pool:
        tables = list(pool.map(lambda t: cache.lookup(t, 1.0)[1].tobytes(), times))
    assert tables == [GCache(1).lookup(t, 1.0)[1].tobytes() for t in times]


def test_calibration_leaves_the_shared_cache_alone():
    before = SHARED_G_CACHE.info()
    calibrate(MixtureSabr, **CHF_SMILE)
    assert SHARED_G_CACHE.info() == before


def test_refuses_past_the_limit():
    with pytest.raises(MethodUndefinedError, match="stop at 64"):
        NormalSabr(alpha=0.006, rho=0.0, nu=2.0).smile(forward=0.0, expiry=17.0)
