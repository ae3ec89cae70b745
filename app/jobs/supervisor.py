"""The worker processes that `sabr serve` starts, restarts and stops."""

import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_TICK_SECONDS = 1.0  # The first is a head start for the HTTP server, which shares the cores.
_STOP_SECONDS = 15.0
_LONGEST_START_TICKS = 120
_LONGEST_PAUSE_TICKS = 60  # between starts of a worker that fails each time
_log = logging.getLogger("sabr.jobs")


def report_to_parent() -> None:
    """In a worker: show the parent that it is not frozen, and end when the parent does."""

    def pulse() -> None:
        with suppress(OSError):
            while os.write(sys.stdout.fileno(), b"."):
                time.sleep(_TICK_SECONDS)

    def wait() -> None:
        os.read(sys.stdin.fileno(), 1)  # returns when the parent's end of the pipe closes
        os._exit(1)

    for target in (pulse, wait):
        threading.Thread(target=target, daemon=True).start()


class _Place:
    """One worker, and those that follow it. Time is in ticks, which stop while all is suspended."""

    def __init__(self, most_silent: int) -> None:
        self._most_silent, self._pause, self._age, self._patience = most_silent, 0, 0, 0
        self._ticks_to_start = 0
        self.process: subprocess.Popen[bytes] | None = None

    def tick(self) -> None:
        self._age, self._patience = self._age + 1, self._patience - 1
        if self.process and (status := self.process.poll()) is not None:
            _log.warning("Worker %d ended with status %d.", self.process.pid, status)
            has_failed_to_start = status > 0 and self._age < _LONGEST_PAUSE_TICKS
            self._pause = min(2 * self._pause + 1, _LONGEST_PAUSE_TICKS) * has_failed_to_start
            self.process, self._ticks_to_start = None, self._pause
        if self.process is None:
            self._ticks_to_start -= 1
            if self._ticks_to_start < 0:
                self._start()
        elif self._patience < 0:  # It may hold SQLite's one lock, which only its end releases.
            _log.warning("Worker %d is frozen, and is killed.", self.process.pid)
            self.process.kill()

    def _start(self) -> None:
        # -P keeps a folder named app in the working directory from being taken for ours.
        command = [sys.executable, "-P", "-m", "app", "worker", "--supervised"]
        try:
            self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        except OSError as error:
            _log.error("A worker cannot be started, and will be tried again: %s", error)
            return
        self._age, self._patience = 0, _LONGEST_START_TICKS
        threading.Thread(target=self._listen, args=[self.process], daemon=True).start()

    def _listen(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin
        assert process.stdout
        with process.stdin, process.stdout:
            while os.read(process.stdout.fileno(), 4096):
                self._patience = self._most_silent


@contextmanager
def job_workers(count: int, timeout_seconds: float) -> Iterator[None]:
    stop = threading.Event()
    places = [_Place(round(2 * timeout_seconds / _TICK_SECONDS)) for _ in range(count)]

    def watch() -> None:
        while places and not stop.wait(_TICK_SECONDS):
            for place in places:
                place.tick()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stop.set()
        watcher.join()
        processes = [place.process for place in places if place.process]
        for process in processes:
            process.terminate()
        for process in processes:
            try:
                process.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()
