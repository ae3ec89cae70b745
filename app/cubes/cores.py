"""Running a plan's pieces on all the cores of this machine, for the command line."""

import multiprocessing
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import orjson

from app.cubes.caps import PlannedCaps
from app.cubes.fitting import PlannedCube, planned_fit
from app.http.errors import Json
from app.http.wire import to_json
from app.machine import usable_cores
from app.operations.kernel_cache import load_kernels

_LEAST_PIECES = 4  # Fewer are over before other processes could start.
_plan: Json = {}  # that of a process in the pool


def fit_on_all_cores(plan: Json, on_progress: Callable[[int], object]) -> Json:
    """The result that a job would give. `on_progress` hears how many smiles are done."""
    planned = planned_fit(plan)
    pieces, cores = planned.pieces(), usable_cores()
    if len(pieces) < _LEAST_PIECES or cores == 1:
        return planned.fit(on_progress)
    load_kernels()
    # A forked process has the kernels already. Elsewhere forking is unsafe, and each loads its own.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    nodes: dict[int, Json] = {}
    with ProcessPoolExecutor(min(cores, len(pieces)), context, _adopt, (plan,)) as pool:
        for borrows in (False, True):
            stage = [piece.indices for piece in pieces if piece.borrows == borrows]
            results = pool.map(partial(_run, list(nodes.values())), stage)
            for indices, found in zip(stage, results, strict=True):
                nodes.update(zip(indices, found, strict=True))
                on_progress(len(nodes))
    return planned.result(nodes[index] for index in sorted(nodes))


def _adopt(plan: Json) -> None:
    _plan.update(plan)


@cache
def _planned() -> PlannedCube | PlannedCaps:
    return planned_fit(_plan)


def _run(lent: list[Json], indices: list[int]) -> list[Json]:
    found: list[Json] = orjson.loads(to_json(_planned().run_piece(indices, lent)))
    return found
