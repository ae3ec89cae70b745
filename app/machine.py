"""What this process may use of its machine."""

import math
import os
import sys
from functools import cache
from pathlib import Path


@cache
def usable_cores(root: Path = Path("/")) -> int:
    """Those that it may run on, within a container's limit on CPU time."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return max(min([cores, *map(math.ceil, _quotas(root))]), 1)


def _quotas(root: Path) -> list[float]:
    """In cores, of this process's control group and of each above it, in either version."""
    groups, folders = root / "sys/fs/cgroup", set()
    for line in _text(root / "proc/self/cgroup").splitlines() or ["0::/"]:
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            own = Path(path.lstrip("/"))
            folders |= {groups / top / part for top in ("", "cpu") for part in (own, *own.parents)}
    quotas = []
    for folder in folders:
        first_version = (_text(folder / f"cpu.cfs_{name}_us") for name in ("quota", "period"))
        words = (_text(folder / "cpu.max") or " ".join(first_version)).split()
        if len(words) == 2 and all(word.isdigit() and int(word) for word in words):
            quotas.append(int(words[0]) / int(words[1]))
    return quotas


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
