"""The stored cubes that this process prices from."""

import asyncio
import logging
import math
import time
from collections import OrderedDict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from weakref import WeakValueDictionary

from anyio import CapacityLimiter

from app.http.errors import ServiceError, as_refusal
from app.http.held import Held, Key, LoadedCube
from app.jobs.access import StoreAccess
from pricing import Notice, PricingError

_MOST_ENTRIES = 256
_MOST_BYTES = 32 * 2**20  # of documents, which take a few times that when loaded
_CHECK_SECONDS, _RETRY_SECONDS = 0.2, 1.0
_PROMISED_SECONDS = 1.0  # within which a new version is in use
_UNCHECKED = Notice(
    "cube_unchecked", "The database is away or slow, so there may be a newer version of this cube."
)
_log = logging.getLogger("sabr.jobs")


@dataclass(eq=False)
class _Entry:
    key: Key
    found: LoadedCube | ServiceError | None = None  # None until the first check ends
    checked_at: float = -math.inf
    first_check: "asyncio.Task[None] | None" = None


class Shelf:
    """A bounded cache, which only the event loop touches.

    `watch` keeps it current, so that a request for a cached cube waits for nothing.
    """

    def __init__(
        self, store: StoreAccess, most_entries: int = _MOST_ENTRIES, most_bytes: int = _MOST_BYTES
    ) -> None:
        self._store, self._most_entries, self._most_bytes = store, most_entries, most_bytes
        self._entries: OrderedDict[Key, _Entry] = OrderedDict()
        self._versions: WeakValueDictionary[Key, LoadedCube] = WeakValueDictionary()

    async def gather(self, owner: str, references: Iterable[str]) -> dict[str, Held | ServiceError]:
        entries = [self._entry((owner, reference)) for reference in references]
        asked_at = time.monotonic()
        if unknown := [entry for entry in entries if entry.found is None]:
            await self._wait_for(unknown)
        return {entry.key[1]: _answer(entry, asked_at) for entry in entries}

    async def refresh(self, owner: str, reference: str) -> None:
        """After a change that this process knows of, so that its next answer has it."""
        name = reference.partition("@")[0]
        await self._check(
            [
                entry
                for key, entry in self._entries.items()
                if (key[0], key[1].partition("@")[0]) == (owner, name)
            ]
        )

    async def watch(self) -> None:
        """Until cancelled. It has its own thread, so that it never waits in line behind jobs."""
        thread = CapacityLimiter(1)
        while True:
            loaded = [entry for entry in self._entries.values() if entry.found]
            try:
                answered = await self._check(loaded, thread)
            except Exception:
                _log.exception("The stored cubes could not be checked.")
                answered = False
            await asyncio.sleep(_CHECK_SECONDS if answered else _RETRY_SECONDS)

    def _entry(self, key: Key) -> _Entry:
        entry = self._entries[key] = self._entries.get(key) or _Entry(key)
        self._entries.move_to_end(key)
        return entry

    async def _wait_for(self, unknown: list[_Entry]) -> None:
        """Requests that come together share one load, which goes on if any of them is dropped."""
        if new := [entry for entry in unknown if entry.first_check is None]:
            task = asyncio.create_task(self._check_first(new))
            for entry in new:
                entry.first_check = task
        for entry in unknown:
            if entry.first_check:
                await asyncio.shield(entry.first_check)

    async def _check_first(self, entries: list[_Entry]) -> None:
        try:
            await self._check(entries)
        finally:
            for entry in entries:
                if entry.found is None:  # After an unforeseen error, the next request tries anew.
                    del self._entries[entry.key]

    async def _check(
        self, entries: Collection[_Entry], thread: CapacityLimiter | None = None
    ) -> bool:
        """False if the database did not answer, in which case loaded cubes stay as they are."""
        if not entries:
            return True
        started, keys = time.monotonic(), [entry.key for entry in entries]
        try:
            meant = await self._store.use(lambda store: store.cubes.resolve(keys), thread)
            # Those that need no loading go first, so as not to look unchecked meanwhile.
            for entry in sorted(entries, key=lambda e: meant[e.key] not in self._versions):
                found = await self._load(meant[entry.key], thread)
                if started > entry.checked_at:  # A later check may have overtaken this one.
                    self._settle(entry, found)
                    entry.checked_at = started
        except ServiceError as error:
            for entry in entries:
                if entry.found is None:
                    self._settle(entry, error)
            return False
        finally:
            self._make_room()
        return True

    async def _load(
        self, version: Key | ServiceError, thread: CapacityLimiter | None
    ) -> LoadedCube | ServiceError:
        if isinstance(version, ServiceError):
            return version
        try:
            loaded = self._versions.get(version) or await self._store.use(
                lambda store: LoadedCube(version[1], store.cubes.read(*version)[1]), thread
            )
        except (ServiceError, PricingError) as error:
            if (refusal := as_refusal(error)).status == 503:
                raise
            return refusal
        return self._versions.setdefault(version, loaded)

    def _settle(self, entry: _Entry, found: LoadedCube | ServiceError) -> None:
        """A refusal goes only to the requests that are waiting for it."""
        entry.found = found
        if isinstance(found, ServiceError) and self._entries.get(entry.key) is entry:
            del self._entries[entry.key]

    def _make_room(self) -> None:
        """The least recently used go first. The last one stays, however large it is."""
        kept = [
            (key, e.found) for key, e in self._entries.items() if isinstance(e.found, LoadedCube)
        ]
        while len(kept) > 1 and (
            len(kept) > self._most_entries
            or sum(loaded.size for loaded in {loaded for _, loaded in kept}) > self._most_bytes
        ):
            del self._entries[kept.pop(0)[0]]


def _answer(entry: _Entry, asked_at: float) -> Held | ServiceError:
    assert entry.found is not None
    if isinstance(entry.found, ServiceError):
        return entry.found
    is_late = asked_at - entry.checked_at > _PROMISED_SECONDS
    return Held(entry.found, (_UNCHECKED,) if is_late and "@" not in entry.key[1] else ())
