"""Any database, empty or a release's, ends up with the tables that the code expects."""

import subprocess
import sys

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from app.jobs import database, migrations
from app.settings import Settings
from schemas.examples import SMILE
from tests.release.frozen import RELEASES, restore
from tests.server import serving, working

# Migrates when its input closes, so that several can be let go together.
START = """
import sys
from app.jobs import database
from app.settings import Settings
settings = Settings(database_url=sys.argv[1])
print(flush=True)
sys.stdin.read()
database.migrate(settings, database.connect(settings))
print("migrated" if "alembic" in sys.modules else "up to date")
"""
VERSION = sa.table(migrations.VERSION_TABLE, sa.column("version_num"))


@pytest.fixture
def engine(database_url):
    engine = database.connect(Settings(database_url=database_url))
    yield engine
    engine.dispose()


def migrate(url, engine):
    database.migrate(Settings(database_url=url), engine)


def migrate_beyond_this_version(url, engine):
    migrate(url, engine)
    with engine.begin() as connection:
        connection.execute(VERSION.update().values(version_num="9999"))


def differences(engine):
    def ours(name, kind, _):
        return kind != "table" or name.startswith("sabr_")

    options = {
        "version_table": migrations.VERSION_TABLE,
        "include_name": ours,
        "compare_server_default": True,
    }
    with engine.connect() as connection:
        context = MigrationContext.configure(connection, opts=options)
        found = compare_metadata(context, database.metadata)
        # Alembic does not compare primary keys.
        keys = sa.inspect(connection).get_multi_pk_constraint()
    return found + [
        f"The key of {name} differs."
        for name, table in database.metadata.tables.items()
        if keys.get((None, name), {}).get("constrained_columns") != table.primary_key.columns.keys()
    ]


def stored_revisions(engine):
    with engine.connect() as connection:
        return connection.scalars(sa.select(VERSION)).all()


def test_file_names_give_the_revisions_in_alembics_order():
    newest_first = ScriptDirectory(str(migrations.FOLDER)).walk_revisions()
    assert [script.revision for script in newest_first] == migrations.revisions()[::-1]


@pytest.mark.parametrize("start", ["empty", *RELEASES])
def test_migrated_tables_equal_the_metadata(database_url, engine, start):
    if start != "empty":
        restore(start, database_url)
    migrate(database_url, engine)
    assert differences(engine) == []
    assert stored_revisions(engine) == migrations.revisions()[-1:]
    with engine.begin() as connection:
        connection.execute(sa.text("ALTER TABLE sabr_jobs DROP COLUMN error"))
    assert len(differences(engine)) == 1


def test_first_releases_half_made_tables_are_completed(database_url, engine):
    restore("bd12453", database_url)
    with engine.begin() as connection:
        connection.execute(sa.text("DROP INDEX ix_sabr_jobs_status"))
        connection.execute(sa.text("DROP TABLE sabr_workers"))
    migrate(database_url, engine)
    assert differences(engine) == []


def test_migration_that_is_cut_short_leaves_nothing(database_url, engine):
    @sa.event.listens_for(engine, "before_cursor_execute")
    def cut(connection, cursor, statement, *_):
        if "sabr_workers" in statement:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        migrate(database_url, engine)
    assert sa.inspect(engine).get_table_names() == []


@pytest.mark.parametrize("start", ["empty", RELEASES[0]])
def test_of_processes_that_start_at_once_only_one_loads_alembic(database_url, engine, start):
    if start != "empty":
        restore(start, database_url)
    command = [sys.executable, "-c", START, database_url]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    processes = [subprocess.Popen(command, **pipes) for _ in range(3)]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        process.stdin.close()
    outcomes = []
    for process in processes:
        with process:
            outcomes.append(process.stdout.read().strip())
    assert sorted(outcomes) == ["migrated", "up to date", "up to date"]
    assert differences(engine) == []


def test_newer_database_is_refused(database_url, engine):
    migrate_beyond_this_version(database_url, engine)
    with pytest.raises(migrations.NewerDatabaseError, match="revision 9999"):
        migrate(database_url, engine)
    assert stored_revisions(engine) == ["9999"]


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_service_and_worker_say_that_the_database_is_newer(database_url, engine, tmp_path):
    migrate_beyond_this_version(database_url, engine)
    settings, words = {"SABR_DATABASE_URL": database_url}, "A newer sabr-service has migrated"
    with serving(tmp_path, "--job-workers", "0", **settings) as service:
        for path in ("/v1/calibration-jobs", "/readyz"):
            refusal = service.get(path)
            (fault,) = refusal.json()["detail"]
            assert (refusal.status_code, fault["type"]) == (503, "database_too_new")
            assert words in fault["msg"]
        assert service.post("/v1/price", json=SMILE).is_success
    with working(tmp_path, **settings) as worker:
        assert worker.wait(120) == 1
    log = worker.log.read_text()
    assert words in log
    assert "Traceback" not in log
