"""Build the image, start it on a root that it cannot write, and price through it.

Run by `make image`, with the engine (docker, podman or buildah) and the base as its arguments.
"""

import subprocess
import sys
import tempfile
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

from schemas.examples import CUBE, SMILE
from tests.installed import PAPER_ATM_VOL, ROOT
from tests.server import eventually, finished, free_port

IMAGE = "sabr-service"
DATABASE = "SABR_DATABASE_URL=sqlite:////data/jobs.db"


def said(*command):
    return subprocess.check_output(command, text=True).strip()


@contextmanager
def with_a_runtime(engine, port, log):
    name = f"sabr-{uuid.uuid4().hex[:8]}"
    options = ["--read-only", "--tmpfs", "/data:mode=1777", "--publish", f"127.0.0.1:{port}:8000"]
    command = [engine, "run", "--rm", "--name", name, *options, "--env", DATABASE, IMAGE]
    with subprocess.Popen(command, stderr=log) as process:
        try:
            yield process
        finally:
            subprocess.run([engine, "stop", name], check=False)


@contextmanager
def in_a_chroot(engine, port, log):
    """It has this machine's network, and no flag for the root: each writable folder is covered."""
    container = said(engine, "from", "--pull-never", IMAGE)
    root = said(engine, "mount", container)
    with tempfile.TemporaryDirectory() as data:
        Path(data).chmod(0o1777)
        options = [
            f"--volume={root}{path}:{path}:ro" for path in ("/home/sabr", "/tmp", "/var/tmp")
        ]
        options += [f"--volume={data}:/data", "--env=SABR_HOST=127.0.0.1", f"--env={DATABASE}"]
        command = [engine, "run", "--isolation=chroot", *options, container, "--", "sabr", "serve"]
        with subprocess.Popen([*command, "--port", str(port)], stderr=log) as process:
            try:
                yield process
            finally:
                process.terminate()
                process.wait(60)
                said(engine, "rm", container)


def use(service, process):
    def is_ready():
        assert process.poll() is None, "The container has stopped."
        with suppress(httpx.TransportError):
            return service.get("/readyz").is_success

    eventually(is_ready, seconds=300, pause=0.2)
    assert (
        abs(service.post("/v1/price", json=SMILE).json()["normal_vols"][1] - PAPER_ATM_VOL) < 4e-6
    )
    job = service.post("/v1/calibration-jobs", json=CUBE | {"save_as": "chf"}).json()
    assert finished(service, job["id"])["cube"] == "chf@1"
    for page in ("/", "/docs", "/explorer/plotly.min.js", "/v1/cubes/chf?format=xlsx"):
        service.get(page).raise_for_status()


def main(engine, base):
    is_buildah, port = Path(engine).name == "buildah", free_port()
    build = ["bud", "--isolation=chroot", "--format=docker"] if is_buildah else ["build"]
    subprocess.run([engine, *build, f"--build-arg=BASE={base}", f"--tag={IMAGE}", ROOT], check=True)
    with tempfile.TemporaryFile("w+") as log:
        try:
            with (
                (in_a_chroot if is_buildah else with_a_runtime)(engine, port, log) as process,
                httpx.Client(
                    base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False
                ) as service,
            ):
                use(service, process)
        finally:
            log.seek(0)
            print(*(lines := [line for line in log if '"level":"info"' not in line]), sep="")
    assert not any("kernel cache" in line for line in lines), "The kernels were compiled again."
    print(f"The image {IMAGE} builds on {base}, starts, prices and fits.")


if __name__ == "__main__":
    main(*sys.argv[1:])
