"""The files that `pin` wrote, in a folder for each release. They never change."""

import json
import shutil
import subprocess
from pathlib import Path

from tests.postgres import PROGRAMS

FOLDER = Path(__file__).parent
RELEASES = sorted(path.parent.name for path in FOLDER.glob("*/python.json"))
JOBS = "/v1/calibration-jobs"
# Else the finished jobs would expire a month after they were frozen.
KEEP_JOBS = {"SABR_JOB_RETENTION_DAYS": "36500"}


def read(release, name):
    return json.loads((FOLDER / release / f"{name}.json").read_text())


def restore(release, url):
    """Fill the empty database at `url` with the release's own."""
    if url.startswith("sqlite"):
        shutil.copyfile(FOLDER / release / "sqlite.db", url.removeprefix("sqlite:///"))
        return
    options = ["--no-psqlrc", "--set=ON_ERROR_STOP=1", "--single-transaction"]
    command = [PROGRAMS / "psql", *options, f"--file={FOLDER / release / 'postgresql.sql'}", url]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
