"""Loading the kernels, which a process must do before it is ready to price."""

import logging
import os
import subprocess
import sys
from pathlib import Path

import pricing
from app.machine import usable_cores
from pricing.kernels.jit import can_cache_but_has_not
from pricing.warm_up import GROUPS, run_groups

_log = logging.getLogger("sabr")


def load_kernels() -> None:
    """One process at a time, so that the first compiles them and the others find them cached."""
    if sys.platform == "win32" or not can_cache_but_has_not():
        _load()
        return
    import fcntl

    folder = os.open(Path(pricing.__file__).parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
    except OSError:  # Some file systems have no locks. Each process then compiles for itself.
        _log.info("The kernels cannot be locked.")
    try:
        _load()
    finally:
        os.close(folder)


def _load() -> None:
    """Whatever a helper fails to compile, this process does after it."""
    if can_cache_but_has_not() and usable_cores() > 1:
        # They must import this very copy of the package, wherever it was found.
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        helpers = [
            subprocess.Popen([sys.executable, "-P", "-m", __name__, str(group)], env=environment)
            for group in range(1, len(GROUPS))
        ]
        try:
            run_groups(GROUPS[:1])
        finally:
            for helper in helpers:
                helper.wait()
    pricing.warm_up()


if __name__ == "__main__":
    if sys.platform != "win32":
        os.nice(5)  # Where cores are few, the longest group goes first.
    run_groups([GROUPS[int(sys.argv[1])]])
