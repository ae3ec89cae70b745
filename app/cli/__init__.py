"""The `sabr` command. Each subcommand imports what it needs, so that --help answers at once."""

import gc

import click

from app import __version__
from app.cli.commands import COMMANDS


@click.group(
    name="sabr", commands=COMMANDS, context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(__version__)
def main() -> None:
    """Price and calibrate interest-rate options with SABR models."""
    gc.set_threshold(50_000)  # By default the collector takes a fifth of the time to start.


@main.command()
@click.option("--host", help="Default 127.0.0.1.")
@click.option("--port", type=int, help="Default 8000.")
@click.option("--workers", type=int, help="HTTP processes. Default 1.")
@click.option("--job-workers", type=int, help="Default one for each core, up to 4.")
@click.option("--root-path", help="The prefix under which a proxy serves it, such as /sabr.")
def serve(**overrides: object) -> None:
    """Start the HTTP service, and workers for its jobs."""
    from app.cli.serve import run_service

    run_service(overrides)


@main.command()
@click.option("--supervised", is_flag=True, hidden=True)
def worker(supervised: bool) -> None:
    """Fit the jobs in SABR_DATABASE_URL."""
    from app.jobs.worker import run_worker
    from app.operations.logs import configure_logging
    from app.settings import load_settings

    configure_logging()
    run_worker(load_settings(), supervised)


@main.command()
def warm() -> None:
    """Compile the kernels and cache them, so that every later start is quick."""
    from app.operations.kernel_cache import load_kernels

    load_kernels()
