"""The stored cubes that this process prices from."""

import asyncio
import time
from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass
from weakref import WeakValueDictionary

from app.http.errors import ServiceError
from app.http.held import Held, LoadedCube
from app.jobs.access import StoreAccess
from pricing import Notice

_MOST_ENTRIES = 256
_MOST_BYTES = 32 * 2**20  # of documents, which take a few times that when loaded
# A cube is checked in the background once so old, and is not used unchecked once so old.
_CHECK_SECONDS, _STALE_SECONDS = 0.2, 0.6
_PATIENCE_SECONDS = 0.35  # for the database to say which version is the newest
_UNCHECKED = Notice(
    "cube_unchecked", "The database is away, so there may be a newer version of this cube."
)


@dataclass
class _Entry:
    loaded: LoadedCube | None = None
    checked_at: float = -1e9
    check: "asyncio.Task[None] | None" = None
    fault: ServiceError | None = None  # of the last check
    is_away: bool = False
    is_outdated: bool = False  # a newer version is known, and is being loaded


class Shelf:
    """A bounded cache. Only the event loop touches it, and a cached cube needs no thread."""

    def __init__(self, store: StoreAccess) -> None:
        self._store = store
        self._entries: OrderedDict[tuple[str, str], _Entry] = OrderedDict()
        self._versions: WeakValueDictionary[tuple[str, str], LoadedCube] = WeakValueDictionary()

    async def gather(self, owner: str, references: Iterable[str]) -> dict[str, Held | ServiceError]:
        return {reference: await self._get(owner, reference) for reference in references}

    def expire(self, owner: str, reference: str) -> None:
        """After a change that this process knows of, so that its next answer has it."""
        name = reference.partition("@")[0]
        for key, entry in list(self._entries.items()):
            if (key[0], key[1].partition("@")[0]) == (owner, name):
                # A check under way may have read the old state, so it keeps the old entry.
                self._entries[key] = _Entry(entry.loaded)

    async def _get(self, owner: str, reference: str) -> Held | ServiceError:
        entry = self._entries.get((owner, reference)) or _Entry()
        self._entries[owner, reference] = entry
        self._entries.move_to_end((owner, reference))
        age = time.monotonic() - entry.checked_at
        if entry.check is None and (age > _CHECK_SECONDS or entry.loaded is None):
            entry.check = asyncio.create_task(self._check(owner, reference, entry))
        if (check := entry.check) and entry.loaded and age > _STALE_SECONDS and not entry.is_away:
            await asyncio.wait([check], timeout=_PATIENCE_SECONDS)
            entry.is_away |= not (check.done() or entry.is_outdated)
        if check and (entry.loaded is None or entry.is_outdated):
            await asyncio.shield(check)
        if entry.loaded is None:
            assert entry.fault is not None
            return entry.fault
        return Held(entry.loaded, (_UNCHECKED,) if entry.is_away and "@" not in reference else ())

    async def _check(self, owner: str, reference: str, entry: _Entry) -> None:
        started = time.monotonic()
        try:
            found = await self._store.use(lambda store: store.cubes.find(owner, reference))
            version = found["cube"]
            if entry.loaded is None or entry.loaded.reference != version:
                entry.is_outdated = True
                entry.loaded = self._versions.get((owner, version)) or await self._store.use(
                    lambda store: LoadedCube(version, store.cubes.read(owner, version)[1])
                )
                self._versions[owner, version] = entry.loaded
            entry.is_away = False
        except ServiceError as error:
            entry.fault, entry.is_away = error, error.status == 503
            if not entry.is_away:
                entry.loaded = None
        finally:
            entry.check, entry.checked_at, entry.is_outdated = None, started, False
            self._make_room(owner, reference, entry)

    def _make_room(self, owner: str, reference: str, entry: _Entry) -> None:
        if entry.loaded is None and self._entries.get((owner, reference)) is entry:
            del self._entries[owner, reference]
        while len(self._entries) > 1:
            loaded = {entry.loaded for entry in self._entries.values() if entry.loaded}
            if len(self._entries) <= _MOST_ENTRIES and sum(x.size for x in loaded) <= _MOST_BYTES:
                break
            self._entries.popitem(last=False)
