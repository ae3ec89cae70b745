"""The wire format: Pydantic models, their limits and their examples.

Rates and vols are decimals and times are years; only a field that ends in `_bp` is in basis points.
"""

from sabr_client.schemas import (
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
