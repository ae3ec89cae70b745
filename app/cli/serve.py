"""`sabr serve`."""

import os
import signal
import sys
from collections.abc import Mapping
from contextlib import nullcontext

import uvicorn

from app.jobs.supervisor import job_workers
from app.operations.logs import configure_logging, write_log
from app.operations.shared_counts import shared_folder
from app.settings import load_settings


def run_service(overrides: Mapping[str, object]) -> None:
    # Child processes read their settings from the environment.
    os.environ.update(
        {f"SABR_{name.upper()}": str(v) for name, v in overrides.items() if v is not None}
    )
    # Our matrices are tiny, and every idle BLAS thread takes memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    settings = load_settings()
    configure_logging()
    # Uvicorn raises the signal again once it has stopped, which would skip the clean-up below.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    os.environ.pop("PROMETHEUS_MULTIPROC_DIR", None)  # With it, Prometheus would map files.
    with (
        shared_folder() if settings.workers > 1 else nullcontext(True) as is_shared,
        job_workers(settings.job_workers, settings.worker_timeout_seconds),
    ):
        if not is_shared:
            write_log(
                "warning", "No temporary folder can be made, so each process has its own metrics."
            )
        uvicorn.run(
            "app.main:create_app",
            factory=True,
            host=settings.host,
            port=settings.port,
            workers=settings.workers,
            log_config=None,
            access_log=False,
            timeout_keep_alive=settings.keep_alive_seconds,
            timeout_graceful_shutdown=2 * round(min(settings.max_request_seconds, 1e9)) + 10,
        )
