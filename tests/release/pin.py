"""Freeze a release: `python -m tests.release.pin CHECKOUT`, with a clean checkout of its commit.

It needs PostgreSQL, and writes a folder beside this file that is named after the commit.
"""

import json
import os
import re
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from importlib import import_module
from pathlib import Path

import sqlalchemy as sa

from tests.postgres import PROGRAMS, running_postgres
from tests.release import interface
from tests.release.frozen import FOLDER, JOBS, KEEP_JOBS
from tests.release.openapi_guard import without_prose
from tests.server import eventually, finished, serving

# Six nodes, of which 2Y into 5Y has only its ATM quote, and so borrows its shape.
_ROWS = ("expiry,", "1Y,", "2Y,")
_QUERIES = {
    "finished": {"type": "mixture", "parametrization": "reduced"},
    "queued": {"type": "mixture"},
}
_SWAPTIONS = [
    {"expiry": "1Y", "tenor": "2Y", "strike": -0.003},
    {"expiry": "2Y", "tenor": "5Y", "strike": 0.01},
    {"expiry": "18M", "tenor": "7Y", "strike": 0.0, "option_type": "put", "annuity": 6.5},
]


def write(path, document, depth):
    """JSON with a line for each entry `depth` levels down, which is compact and can be searched."""

    def text(node, depth):
        if not (depth and node and isinstance(node, dict)):
            return json.dumps(node, separators=(",", ":"))
        lines = (f"{json.dumps(key)}:{text(value, depth - 1)}" for key, value in node.items())
        return "{\n" + ",\n".join(lines) + "\n}"

    path.write_text(text(document, depth) + "\n")


def pin_interface(out):
    write(out / "python.json", interface.python(interface.public_names()), 1)
    write(out / "commands.json", interface.commands(), 2)
    write(out / "settings.json", without_prose(interface.settings()), 2)
    write(out / "openapi.json", without_prose(interface.openapi()), 3)


def pin_database(out, url, cube, scratch):
    """Save a database with a finished and a queued job, and what the release answers for them."""
    posts = {
        name: {
            "content": cube,
            "params": query,
            "headers": {"Content-Type": "text/csv", "Idempotency-Key": f"{name}-cube"},
        }
        for name, query in _QUERIES.items()
    }

    def serve(workers):
        return serving(scratch, "--job-workers", str(workers), SABR_DATABASE_URL=url, **KEEP_JOBS)

    with serve(1) as service:
        done = service.post(JOBS, **posts["finished"]).raise_for_status().json()["id"]
        assert finished(service, done)["status"] == "succeeded"
    # The queue's records of finished pieces name this host. A worker deletes them as it starts.
    with serve(1):
        eventually(lambda: not _pieces_on_record(url), pause=0.2)
    with serve(0) as service:
        queued = service.post(JOBS, **posts["queued"]).raise_for_status().json()["id"]
        result = service.get(f"{JOBS}/{done}/result").json()
        priced = service.post("/v1/cube/price", json={"cube": result, "swaptions": _SWAPTIONS})
        answers = {
            "posts": {done: posts["finished"], queued: posts["queued"]},
            "finished_id": done,
            "queued_id": queued,
            "list": service.get(JOBS).json(),
            "result": result,
            "csv": service.get(f"{JOBS}/{done}/result?format=csv").text,
            "swaptions": _SWAPTIONS,
            "prices": priced.raise_for_status().json(),
        }
    _save(url, out)
    with serve(1) as service:
        answers["queued_result"] = finished(service, queued)["result"]
    write(out / f"{url.partition(':')[0]}-answers.json", answers, 2)


def _pieces_on_record(url):
    table = "workflow_status" if url.startswith("sqlite") else "dbos.workflow_status"
    url = url.replace("postgresql:", "postgresql+psycopg:")
    with sa.create_engine(url, poolclass=sa.NullPool).connect() as connection:
        return connection.scalar(sa.text(f"SELECT count(*) FROM {table}"))


def _save(url, out):
    if url.startswith("sqlite"):
        path = url.removeprefix("sqlite:///")
        with closing(sqlite3.connect(path)) as connection:
            connection.execute("VACUUM")  # Deleted rows would linger in the free pages.
        shutil.copyfile(path, out / "sqlite.db")
    else:
        subprocess.run([PROGRAMS / "pg_dump", f"--file={out / 'postgresql.sql'}", url], check=True)


def check_anonymous(out, checkout):
    traces = [socket.gethostname(), checkout, Path.home(), tempfile.gettempdir(), sys.prefix]
    for path in out.iterdir():
        text = path.read_bytes().decode("latin-1")
        for trace in traces:
            if re.search(rf"(?<!\w){re.escape(str(trace))}(?!\w)", text):
                sys.exit(f"{path.name} holds {trace}, so nothing was pinned.")


def main(checkout):
    commit = subprocess.check_output(
        ["git", "-C", checkout, "rev-parse", "--short=7", "HEAD"], text=True
    ).strip()
    if (FOLDER / commit).exists():
        sys.exit(f"{commit} is pinned already, and its files never change.")
    sys.path.insert(0, str(checkout))
    os.environ["PYTHONPATH"] = str(checkout)
    assert Path(import_module("app").__file__).is_relative_to(checkout)
    rows = (checkout / "examples/synthetic_cube.csv").read_text().splitlines(keepends=True)
    cube = "".join(row for row in rows if row.startswith(_ROWS))
    with tempfile.TemporaryDirectory() as name, running_postgres() as postgres:
        scratch = Path(name)
        (out := scratch / commit).mkdir()
        pin_interface(out)
        for url in (f"sqlite:///{scratch}/jobs.db", postgres.new_database()):
            pin_database(out, url, cube, scratch)
        check_anonymous(out, checkout)
        shutil.copytree(out, FOLDER / commit)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
