"""The `sabr` command. Each subcommand imports what it needs, so that --help answers at once."""

import argparse
import os
import sys
from collections.abc import Sequence

from app import __version__


def _serve(arguments: argparse.Namespace) -> int:
    import uvicorn

    _warm(arguments)  # Compile once here, and not in every worker.
    uvicorn.run(
        "app.main:create_app",
        factory=True,
        host=arguments.host,
        port=arguments.port,
        workers=arguments.workers,
        access_log=False,
    )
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
    serve.add_argument("--host", default=os.environ.get("SABR_HOST", "127.0.0.1"))
    serve.add_argument("--port", type=int, default=os.environ.get("SABR_PORT", "8000"))
    serve.add_argument("--workers", type=int, default=os.environ.get("SABR_WORKERS", "1"))
    serve.set_defaults(run=_serve)

    commands.add_parser("warm", help="compile the kernels and cache them").set_defaults(run=_warm)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    return int(arguments.run(arguments))
