"""The metrics of several HTTP processes, through a file for each.

Prometheus's own way maps its files into memory, where a full disk kills the process with SIGBUS.
"""

import asyncio
import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import orjson
from prometheus_client import CollectorRegistry
from prometheus_client.core import Metric

_VARIABLE = "SABR_METRICS_FOLDER"
_DELAY_SECONDS = 0.25

Key = tuple[str, str, tuple[tuple[str, str], ...]]  # a family, a sample's name and its labels


@contextlib.contextmanager
def shared_folder() -> Iterator[bool]:
    """For the processes that start within it. False if there is nowhere to write."""
    for parent in (None, "/dev/shm"):
        try:
            folder = tempfile.TemporaryDirectory(
                prefix="sabr-metrics-", dir=parent, ignore_cleanup_errors=True
            )
        except OSError:
            continue
        with folder as os.environ[_VARIABLE]:
            yield True
        return
    yield False


class SharedCounts:
    def __init__(self, own: CollectorRegistry) -> None:
        self._own, self._is_due = own, False
        self._folder = Path(os.environ[_VARIABLE]) if _VARIABLE in os.environ else None

    def publish_soon(self) -> None:
        """From the event loop."""
        if self._folder and not self._is_due:
            self._is_due = True
            asyncio.get_running_loop().call_later(_DELAY_SECONDS, self._publish, self._folder)

    def _publish(self, folder: Path) -> None:
        self._is_due, draft = False, folder / f"{os.getpid()}.draft"
        with contextlib.suppress(OSError):  # The others then see the last counts that were saved.
            folder.mkdir(mode=0o700, exist_ok=True)
            draft.write_bytes(orjson.dumps(list(self._samples())))
            draft.replace(draft.with_suffix(".json"))

    def _samples(self) -> Iterator[tuple[Key, float]]:
        for family in self._own.collect():
            for sample in family.samples:
                yield (family.name, sample.name, tuple(sample.labels.items())), sample.value

    def summed(self) -> Iterator[Metric]:
        """A process that has died keeps its counts, but not its gauges."""
        families = {
            own.name: Metric(own.name, own.documentation, own.type) for own in self._own.collect()
        }
        totals: dict[Key, float] = dict(self._samples())
        for path in self._folder.glob("*.json") if self._folder else ():
            with contextlib.suppress(OSError, ValueError):
                pid = int(path.stem)
                saved = orjson.loads(path.read_bytes()) if pid != os.getpid() else ()
                for (family, name, labels), value in saved:
                    if families[family].type != "gauge" or _is_alive(pid):
                        key = family, name, tuple(map(tuple, labels))
                        totals[key] = totals.get(key, 0.0) + value
        for (family, name, labels), value in totals.items():
            families[family].add_sample(name, dict(labels), value)
        yield from families.values()


def _is_alive(pid: int) -> bool:
    try:
        if os.name == "posix":  # Elsewhere this signal would end the process.
            os.kill(pid, 0)
    except OSError:
        return False
    return True
