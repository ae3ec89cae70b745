"""The market's everyday fit, on a short cut: shifted Hagan at a given beta, to normal vols."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pricing.calibration.report import Calibration
from pricing.kernels.fitting.hagan_fit import fit_hagan
from pricing.models.base import Model
from pricing.models.catalogue import ShiftedSabr

_QUOTED = {"forward", "expiry", "strikes", "normal_vols"}
_LISTS = (list, tuple, np.ndarray)


def plain_hagan_fits(
    model_type: type[Model], fixed: Mapping[str, Any] | None, smiles: Sequence[Mapping[str, Any]]
) -> list[Calibration | None]:
    """With every other option at its default. None marks a smile that needs the general fit."""
    fits: list[Calibration | None] = [None] * len(smiles)
    held = {name: value for name, value in (fixed or {}).items() if value is not None}
    method = held.pop("method", "hagan")
    if model_type is not ShiftedSabr or method != "hagan" or held.keys() != {"beta", "shift"}:
        return fits
    places, ends = [], []
    markets: list[float] = []
    strikes: list[float] = []
    quotes: list[float] = []
    try:
        template = ShiftedSabr(method=method, alpha=1.0, rho=0.0, nu=0.0, **held)
        for place, smile in enumerate(smiles):
            if smile.keys() != _QUOTED:
                continue
            own, vols = smile["strikes"], smile["normal_vols"]
            if isinstance(own, _LISTS) and isinstance(vols, _LISTS) and len(own) == len(vols):
                markets += smile["forward"], smile["expiry"]
                strikes.extend(own)
                quotes.extend(vols)
                places.append(place)
                ends.append(len(strikes))
        arrays = [np.fromiter(values, float, len(values)) for values in (markets, strikes, quotes)]
    except (TypeError, ValueError):  # The general fit names the fault.
        return fits
    found, vols, errors = fit_hagan(
        template.beta, template.shift, arrays[0], np.array(ends, np.int64), *arrays[1:]
    )
    first = 0
    for place, end, (alpha, rho, nu, rms_bp) in zip(places, ends, found.tolist(), strict=True):
        if not math.isnan(rms_bp):
            model = template._with(alpha=alpha, rho=rho, nu=nu)
            fitted = ["alpha", "rho", "nu"]
            fits[place] = Calibration(
                model, vols[first:end], errors[first:end], rms_bp, True, fitted, [], []
            )
        first = end
    return fits
