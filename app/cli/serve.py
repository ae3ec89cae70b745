"""`sabr serve`."""

import os
import signal
import sys
import tempfile
from collections.abc import Mapping

import uvicorn

from app.jobs.supervisor import job_workers
from app.operations.logs import configure_logging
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
    with (
        tempfile.TemporaryDirectory(prefix="sabr-metrics-") as folder,
        job_workers(settings.job_workers),
    ):
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        uvicorn.run(
            "app.main:create_app",
            factory=True,
            host=settings.host,
            port=settings.port,
            workers=settings.workers,
            log_config=None,
            access_log=False,
            timeout_graceful_shutdown=round(2 * settings.max_request_seconds) + 10,
        )
