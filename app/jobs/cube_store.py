"""Named, versioned cubes in the database."""

import time
from collections.abc import Collection
from typing import Any

import sqlalchemy as sa

from app.http.errors import Json, ServiceError
from app.http.held import Key
from app.http.wire import timestamp, to_json
from app.jobs.database import cubes

_LISTED = [column for column in cubes.c if column.name != "document"]
_RETRY_SECONDS = 86_400  # for which a deleted version's idempotency key is still known


def no_such_cube(reference: str) -> ServiceError:
    message = f"There is no cube {reference}. GET /v1/cubes lists those of this API key."
    return ServiceError.of(404, "not_found", message, "body", "cube")


class CubeStore:
    """A reference is `name` for the newest version, or `name@3`.

    A deleted version keeps its row, without the document, so that its number is never used again.
    """

    def __init__(self, engine: sa.Engine, most_versions: int) -> None:
        self._engine, self._most_versions = engine, most_versions

    def put(self, owner: str, name: str, result: Json, key: str | None) -> Json:
        """A repeat under the same idempotency key gives the same version."""
        with self._engine.begin() as connection:
            self._lock(connection, owner)
            earlier = sa.select(cubes).filter_by(owner=owner, name=name, idempotency_key=key)
            if key and (first := connection.execute(earlier).first()):
                if first.document != to_json(result).decode():
                    what = "another cube" if first.document else "a version that is now deleted"
                    message = f"This Idempotency-Key was used for {what}. Use a new key."
                    raise ServiceError.of(
                        409, "idempotency_conflict", message, "header", "idempotency-key"
                    )
                return _described(first)
            self.check_room(connection, owner)
            return self.publish(connection, owner, name, result, key)

    def check_room(self, connection: sa.Connection, owner: str) -> None:
        kept = sa.select(sa.func.count()).where(
            cubes.c.owner == owner, cubes.c.document.is_not(None)
        )
        if (connection.scalar(kept) or 0) >= self._most_versions:
            message = f"This API key has {self._most_versions} stored versions, which is the limit."
            raise ServiceError.of(409, "too_many_cubes", f"{message} Delete some.")

    def publish(
        self, connection: sa.Connection, owner: str, name: str, result: Json, key: str | None = None
    ) -> Json:
        """As the next version, in the caller's transaction."""
        self._lock(connection, owner)
        own = (cubes.c.owner == owner) & (cubes.c.name == name)
        last = connection.scalar(sa.select(sa.func.max(cubes.c.version)).where(own)) or 0
        is_old = cubes.c.created_at < time.time() - _RETRY_SECONDS
        connection.execute(cubes.delete().where(own, is_old, cubes.c.document.is_(None)))
        row = {"owner": owner, "name": name, "version": last + 1, "created_at": time.time()}
        row |= {"smile_count": len(result["smiles"]), "idempotency_key": key}
        row |= {"failed": sum("model" not in smile for smile in result["smiles"])}
        added = cubes.insert().values(**row, document=to_json(result).decode())
        return _described(connection.execute(added.returning(*_LISTED)).one())

    def resolve(self, keys: Collection[Key]) -> dict[Key, Key | ServiceError]:
        """The version that each owner's reference means now, all from one query."""
        parts = [(owner, *reference.partition("@")) for owner, reference in keys]
        names = [(owner, name) for owner, name, _, version in parts if not version]
        versions = [(owner, name, int(version)) for owner, name, _, version in parts if version]
        named, kept = (cubes.c.owner, cubes.c.name), cubes.c.document.is_not(None)
        newest = sa.select(*named, sa.func.max(cubes.c.version)).group_by(*named)
        newest = newest.where(kept, sa.tuple_(*named).in_(names))
        numbered = sa.select(*named, cubes.c.version)
        numbered = numbered.where(kept, sa.tuple_(*named, cubes.c.version).in_(versions))
        asked = [query for query, given in ((newest, names), (numbered, versions)) if given]
        with self._engine.connect() as connection:
            rows = connection.execute(sa.union_all(*asked)).all()
        meant: dict[Key, Key] = {}
        for owner, name, number in sorted(rows):  # so that a bare name ends at its newest
            version = (owner, f"{name}@{number}")
            meant[version] = meant[owner, name] = version
        return {key: meant.get(key) or no_such_cube(key[1]) for key in keys}

    def read(self, owner: str, reference: str) -> tuple[Json, str]:
        """The version, and its document."""
        chosen = sa.select(cubes).where(*_conditions(owner, reference))
        with self._engine.connect() as connection:
            row = connection.execute(chosen.order_by(cubes.c.version.desc()).limit(1)).first()
        if row is None:
            raise no_such_cube(reference)
        return _described(row), row.document

    def list_all(self, owner: str) -> list[Json]:
        kept = sa.select(*_LISTED).where(cubes.c.owner == owner, cubes.c.document.is_not(None))
        with self._engine.connect() as connection:
            rows = connection.execute(kept.order_by(cubes.c.name, cubes.c.version.desc()))
            return [_described(row) for row in rows]

    def delete(self, owner: str, reference: str) -> list[Json]:
        """One version, or for a bare name all of them."""
        emptied = cubes.update().where(*_conditions(owner, reference))
        with self._engine.begin() as connection:
            values = emptied.values(document=None)
            rows = connection.execute(values.returning(*_LISTED)).all()
        if not rows:
            raise no_such_cube(reference)
        return [_described(row) for row in sorted(rows, key=lambda row: -row.version)]

    def _lock(self, connection: sa.Connection, owner: str) -> None:
        """Until the transaction ends. SQLite takes its one lock at the first write."""
        if self._engine.dialect.name == "postgresql":
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(sa.func.hashtext(owner))))
        else:
            connection.execute(cubes.delete().where(sa.false()))


def _conditions(owner: str, reference: str) -> list[sa.ColumnElement[bool]]:
    name, _, version = reference.partition("@")
    found = [cubes.c.owner == owner, cubes.c.name == name, cubes.c.document.is_not(None)]
    return [*found, cubes.c.version == int(version)] if version else found


def _described(row: sa.Row[Any]) -> Json:
    return {
        "cube": f"{row.name}@{row.version}",
        "name": row.name,
        "version": row.version,
        "created_at": timestamp(row.created_at),
        "smile_count": row.smile_count,
        "failed": row.failed,
    }
