"""The worker processes that `sabr serve` starts, restarts and stops."""

import logging
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_RESTART_SECONDS = 1.0
_HEAD_START_SECONDS = 1.0  # for the HTTP server, which shares the cores
_STOP_SECONDS = 15.0
_log = logging.getLogger("sabr.jobs")


def _start() -> subprocess.Popen[bytes]:
    # -P keeps a folder named app in the working directory from being taken for ours.
    command = [sys.executable, "-P", "-m", "app", "worker", "--supervised"]
    return subprocess.Popen(command, stdin=subprocess.PIPE)


@contextmanager
def job_workers(count: int) -> Iterator[None]:
    stop = threading.Event()
    processes: list[subprocess.Popen[bytes]] = []

    def watch() -> None:
        if not stop.wait(_HEAD_START_SECONDS):
            processes.extend(_start() for _ in range(count))
        while not stop.wait(_RESTART_SECONDS):
            for place, process in enumerate(processes):
                if process.poll() is not None and not stop.is_set():
                    _log.warning("Worker %d ended with status %d.", process.pid, process.returncode)
                    process.communicate()
                    processes[place] = _start()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stop.set()
        watcher.join()
        for process in processes:
            process.terminate()
        for process in processes:
            try:
                process.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()
