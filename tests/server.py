"""A real `sabr serve` on a loopback port, and a real worker."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serving(folder, *arguments, command=(sys.executable, "-m", "app"), port=None, **settings):
    """Yields a client of the server. Its `process` is the server's, and its `log` the output."""
    port, log = port or free_port(), folder / f"serve-{time.monotonic_ns()}.log"
    with log.open("wb") as output:
        process = subprocess.Popen(
            [*command, "serve", "--port", str(port), *arguments],
            cwd=folder,
            env=_environment(settings),
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        with httpx.Client(
            base_url=f"http://127.0.0.1:{port}", timeout=120, trust_env=False
        ) as client:
            client.process, client.log = process, log
            _wait_until_ready(client)
            yield client
    finally:
        process.terminate()
        try:
            process.wait(40)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


@contextmanager
def working(folder, **settings):
    """Yields the process of a `sabr worker`, with its `log`, and kills it afterwards."""
    command = [sys.executable, "-m", "app", "worker"]
    log = folder / f"worker-{time.monotonic_ns()}.log"
    with (
        log.open("wb") as output,
        subprocess.Popen(command, cwd=folder, env=_environment(settings), stderr=output) as process,
    ):
        process.log = log
        try:
            yield process
        finally:
            process.kill()


def _environment(settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("SABR_")}
    return inherited | settings


def _wait_until_ready(client):
    deadline = time.monotonic() + 300
    while time.monotonic() < deadline and client.process.poll() is None:
        try:
            if client.get("/healthz").status_code == 200:
                return
        except httpx.TransportError:
            pass
        time.sleep(0.1)
    raise AssertionError(f"The server did not start:\n{client.log.read_text()}")


def eventually(condition, seconds=120, pause=0.03):
    """The first true value of `condition`. The deadline only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "The condition never came true."
        time.sleep(pause)
    return value


def finished(service, job_id):
    def ended():
        job = service.get(f"/v1/calibration-jobs/{job_id}").json()
        return job.get("status") in ("succeeded", "failed", "cancelled") and job

    return eventually(ended, pause=0.1)
