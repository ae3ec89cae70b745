import subprocess
import sys

SCRIPT = """
import gc, numba, pricing
pricing.warm_up()
for item in gc.get_objects():
    if isinstance(item, numba.core.dispatcher.Dispatcher) and item.stats.cache_path:
        misses = len(item.stats.cache_misses)
        print(item.__name__, len(item.signatures), item.targetoptions["nogil"], misses)
"""


def test_every_kernel_is_warmed_once_from_disk_and_releases_the_gil():
    for _ in range(2):
        lines = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True).splitlines()
    assert len(lines) > 10
    assert [line for line in lines if not line.endswith(" 1 True 0")] == []
