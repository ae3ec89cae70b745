"""The cache of stored cubes, over a real store whose answers a test can count or hold back."""

import asyncio
import json

import pytest

from app.http.errors import ServiceError
from app.jobs.shelf import Shelf
from app.jobs.store import Store
from app.settings import Settings
from tests.app.market import one_node

CUBE = one_node(0.005)
NAMES = ["a", "b", "c"]


class Access:
    def __init__(self, store):
        self.store, self.cubes, self.uses, self.delay = store, store.cubes, 0, None

    async def use(self, action, threads=None):
        self.uses += 1
        answer, delay, self.delay = action(self.store), self.delay, None
        await (delay.wait() if delay else asyncio.sleep(0))
        return answer


@pytest.fixture
def access(tmp_path):
    store = Store(Settings(database_url=f"sqlite:///{tmp_path}/jobs.db"))
    for name in NAMES:
        store.cubes.put("desk", name, CUBE, None)
    yield Access(store)
    store.engine.dispose()


async def loaded(shelf, reference):
    return (await shelf.gather("desk", [reference]))[reference].loaded


def test_cached_cubes_ask_nothing_of_the_database_however_long_ago_they_were_checked(access):
    async def scenario():
        shelf = Shelf(access)
        fresh, uses = await shelf.gather("desk", [*NAMES, "a@1"]), access.uses
        await asyncio.sleep(1.1)
        old = await shelf.gather("desk", [*NAMES, "a@1"])
        await asyncio.sleep(0)
        assert access.uses == uses
        assert old["a"].loaded is old["a@1"].loaded is fresh["a"].loaded
        assert [warning.code for warning in old["a"].warnings] == ["cube_unchecked"]
        assert fresh["a"].warnings == old["a@1"].warnings == ()

    asyncio.run(scenario())


def test_requests_at_once_share_one_load(access):
    async def scenario():
        shelf = Shelf(access)
        assert len(set(await asyncio.gather(*(loaded(shelf, "a") for _ in range(20))))) == 1
        assert access.uses == 2  # which version, and its document

    asyncio.run(scenario())


@pytest.mark.parametrize("bound", [{"most_entries": 2}, {"most_bytes": 2 * len(json.dumps(CUBE))}])
def test_least_recently_used_cube_makes_room_and_a_missing_one_takes_none(access, bound):
    async def scenario():
        shelf = Shelf(access, **bound)
        a, b, _, c = [await loaded(shelf, name) for name in ("a", "b", "a", "c")]
        assert (await shelf.gather("another desk", ["a"]))["a"].status == 404
        uses = access.uses
        assert [await loaded(shelf, name) for name in ("a", "c")] == [a, c]
        assert access.uses == uses
        assert (await loaded(shelf, "b")).reference == b.reference
        assert access.uses > uses

    asyncio.run(scenario())


def test_slow_check_does_not_bring_back_an_older_version(access):
    async def scenario():
        shelf = Shelf(access)
        await loaded(shelf, "a")
        delay = access.delay = asyncio.Event()
        slow = asyncio.create_task(shelf.refresh("desk", "a"))
        await asyncio.sleep(0.01)
        access.cubes.put("desk", "a", CUBE, None)
        await shelf.refresh("desk", "a")
        delay.set()
        await slow
        assert (await loaded(shelf, "a")).reference == "a@2"

    asyncio.run(scenario())


def test_cube_in_a_later_format_is_refused_and_spoils_no_other(access):
    access.cubes.put("desk", "b", CUBE | {"format_version": 99}, None)
    found = asyncio.run(Shelf(access).gather("desk", NAMES))
    assert isinstance(found["b"], ServiceError)
    assert "Upgrade" in str(found["b"])
    assert found["c"].loaded.reference == "c@1"
