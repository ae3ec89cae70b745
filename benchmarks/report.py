"""Timing, and tables in Markdown."""

import timeit
from collections.abc import Callable


def race(*contenders: Callable[[], object], rounds: int = 25) -> list[float]:
    """Each one's best time for a call. They take turns, so that a busy spell hits all alike."""
    timers = [timeit.Timer(contender) for contender in contenders]
    for timer in timers:
        timer.timeit(1)
    counts = [max(int(0.05 / timer.timeit(1)), 1) for timer in timers]
    times = [[t.timeit(n) / n for t, n in zip(timers, counts, strict=True)] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*names: str) -> None:
    row(*names)
    print("|" + "---|" * len(names))


def comparison_header() -> None:
    header("Work", "Peer", "Ours", "Peer's", "Ratio", "Target", "Our error", "Peer's error")


def compare(
    work: str, peer: str, ours: float, theirs: float, target: float | None, *errors: str
) -> None:
    ratio = theirs / ours
    verdict = f"{target:g}x{' **missed**' if ratio < target else ''}" if target else ""
    row(work, peer, duration(ours), duration(theirs), f"{ratio:.3g}x", verdict, *errors)
