"""The `sabr` command. Each subcommand imports what it needs, so that --help answers at once."""

import argparse
import logging
import os
import sys
from collections.abc import Sequence

from app import __version__


def _serve(arguments: argparse.Namespace) -> int:
    import signal

    import uvicorn

    from app.jobs.supervisor import job_workers
    from app.settings import load_settings

    for name in ("host", "port", "workers", "job_workers"):
        if (value := getattr(arguments, name)) is not None:
            os.environ[f"SABR_{name.upper()}"] = str(value)
    settings = load_settings()
    _warm(arguments)  # Compile once here, and not in every worker.
    # Uvicorn raises the signal again once it has stopped, which would skip our own clean-up.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with job_workers(settings.job_workers):
        uvicorn.run(
            "app.main:create_app",
            factory=True,
            host=settings.host,
            port=settings.port,
            workers=settings.workers,
            access_log=False,
        )
    return 0


def _worker(arguments: argparse.Namespace) -> int:
    from app.jobs.worker import run_worker
    from app.settings import load_settings

    run_worker(load_settings(), arguments.supervised)
    return 0


def _warm(_: argparse.Namespace) -> int:
    print("Loading the kernels. The first start compiles them, and takes longer.", file=sys.stderr)
    from pricing import warm_up

    warm_up()
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="sabr", description="SABR pricing for negative rates.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="command")

    serve = commands.add_parser("serve", help="start the HTTP service")
    serve.add_argument("--host", help="default 127.0.0.1")
    serve.add_argument("--port", type=int, help="default 8000")
    serve.add_argument("--workers", type=int, help="HTTP processes; default 1")
    serve.add_argument("--job-workers", type=int, help="default one for each core, up to 4")
    serve.set_defaults(run=_serve)

    worker = commands.add_parser("worker", help="fit the jobs in SABR_DATABASE_URL")
    worker.add_argument("--supervised", action="store_true", help=argparse.SUPPRESS)
    worker.set_defaults(run=_worker)

    commands.add_parser("warm", help="compile the kernels and cache them").set_defaults(run=_warm)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    logging.basicConfig(level=logging.INFO)
    return int(arguments.run(arguments))
