"""A PostgreSQL server of the tests' own, which they may crash and restart."""

import os
import shutil
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

from tests.server import free_port

_FOUND = max(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), default=None) or shutil.which(
    "pg_ctl"
)
PROGRAMS = _FOUND and Path(_FOUND).resolve().parent


class Postgres:
    def __init__(self, folder):
        self._folder, self._port = folder, free_port()
        # The server refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(folder, self._user)
        self._run("initdb", "--username=sabr", "--auth=trust", "--no-sync")

    def _run(self, program, *arguments):
        environment = os.environ | {
            "PGDATA": f"{self._folder}/data",
            "PGPORT": str(self._port),
            "PGHOST": "127.0.0.1",
        }
        subprocess.run(
            [PROGRAMS / program, *arguments],
            check=True,
            user=self._user,
            cwd=self._folder,
            env=environment,
            stdout=subprocess.DEVNULL,
        )

    def start(self):
        self._run("pg_ctl", "start", "--log=log", "-o", f"-h 127.0.0.1 -k {self._folder}")

    def crash(self):
        self._run("pg_ctl", "stop", "--mode=immediate")

    def new_database(self):
        name = f"d{uuid.uuid4().hex}"
        self._run("createdb", "--username=sabr", name)
        return f"postgresql://sabr@127.0.0.1:{self._port}/{name}"


@contextmanager
def running_postgres():
    with tempfile.TemporaryDirectory() as folder:
        server = Postgres(folder)
        server.start()
        try:
            yield server
        finally:
            server.crash()
