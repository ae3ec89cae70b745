"""Loading the kernels, which a process must do before it is ready to price."""

import logging
import os
import sys
from pathlib import Path

import pricing

_log = logging.getLogger("sabr")


def load_kernels() -> None:
    """One process at a time, so that the first compiles them and the others find them cached."""
    if sys.platform == "win32":
        pricing.warm_up()
        return
    import fcntl

    folder = os.open(Path(pricing.__file__).parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
    except OSError:  # Some file systems have no locks. Each process then compiles for itself.
        _log.info("The kernels cannot be locked.")
    try:
        pricing.warm_up()
    finally:
        os.close(folder)
