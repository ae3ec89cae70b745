"""The wire format, under the service's name for it. It is defined in `sabr_client.schemas`."""

# Programs reach `schemas.common` and the like after importing only a module that uses it.
from schemas import (
    calibration,
    caps,
    common,
    cubes,
    curves,
    examples,
    files,
    jobs,
    models,
    points,
    portfolio,
    prices,
    risk,
    stored,
)

__all__ = [
    "calibration",
    "caps",
    "common",
    "cubes",
    "curves",
    "examples",
    "files",
    "jobs",
    "models",
    "points",
    "portfolio",
    "prices",
    "risk",
    "stored",
]
