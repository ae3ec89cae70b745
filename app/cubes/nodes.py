"""Fitted nodes as a cube, and the shapes that they lend to nodes with only an ATM quote."""

from collections.abc import Iterable

import numpy as np

from app.http.errors import Json
from app.translate import model_from_json
from pricing import Calibration, Model, Notice, Smile, calibrate, convert_quotes
from pricing.core.quotes import BASIS_POINT
from pricing.market.interpolation import Cube, years

_ROUNDING = BASIS_POINT  # of a strike that is meant to be the forward
_PASSES = 5


def is_lone_quote_at_the_money(smile: Json) -> bool:
    quotes = smile.get("normal_vols") or smile.get("black_vols") or smile.get("prices") or []
    quoted = [k for k, q in zip(smile.get("strikes", ()), quotes, strict=False) if q is not None]
    return len(quoted) == 1 and abs(quoted[0] - smile["forward"]) <= _ROUNDING


def cube_of(results: Iterable[Json]) -> Cube | None:
    """Of the fitted smiles whose tenor is a period. The first of two at one node counts."""
    nodes: dict[tuple[float, float], tuple[float, Smile]] = {}
    for result in results:
        if "model" in result and (tenor := years(result["tenor"])):
            smile = model_from_json(result["model"]).smile(
                forward=result["forward"], expiry=result["expiry"]
            )
            nodes.setdefault((smile.expiry, tenor), (tenor, smile))
    return Cube(nodes.values()) if nodes else None


class Lenders:
    def __init__(self, results: Iterable[Json]) -> None:
        fitted = [result for result in results if "model" in result]
        self.cube = cube_of(fitted)
        self._strikes = {(r["expiry"], r["forward"]): np.array(r["strikes"]) for r in fitted}

    def lend(self, model_type: type[Model], how: Json, quotes: Json, tenor: float) -> Calibration:
        """A fit to the neighbours' smile, over their quoted range, scaled to the one quote."""
        assert self.cube is not None
        calibrate(model_type, **quotes, **{**how, "match_atm": False})  # refuses a bad quote
        market: Json = {name: quotes[name] for name in ("forward", "expiry")}
        own = convert_quotes(**{n: v for n, v in quotes.items() if n != "initial"}).normal_vols
        forward, fixed = market["forward"], how["fixed"]
        _, nearest = max(self.cube.neighbours(market["expiry"], tenor), key=lambda pair: pair[0])
        offsets = self._strikes[nearest.expiry, nearest.forward] - nearest.forward
        strikes = forward + np.append(0.0, offsets[np.abs(offsets) > _ROUNDING])
        if "shift" in fixed or fixed.get("boundary", "free") != "free":
            barrier = -fixed.get("shift", 0.0)
            strikes = strikes[strikes - barrier > 0.05 * (forward - barrier)]
        shape = self.cube.normal_vols(market["expiry"], tenor, strikes, forward=forward)
        vols = np.where(shape > 0, shape * np.nanmax(own) / shape[0], np.nan)

        # With the level fixed, nothing is left to solve for, and the quote is only fitted.
        matches = not fixed.keys() & {"alpha", "alpha1", "alpha2"}
        options = {**how, "match_atm": matches, "initial": quotes.get("initial")}
        for _ in range(_PASSES):  # One is enough, unless the quote's strike is a rounded forward.
            fit = calibrate(model_type, **market, strikes=strikes, normal_vols=vols, **options)
            found = fit.model.smile(**market, numerics=how["numerics"]).normal_vols(
                quotes["strikes"]
            )
            ratio = float(np.nanmax(own / found))
            if not matches or abs(ratio - 1) < 1e-11:
                break
            vols, options["initial"] = vols * ratio, fit.model
        message = (
            f"Only the money is quoted. The neighbours' shape is fitted to {fit.rms_bp:.2g} bp."
        )
        fit.warnings.append(Notice("borrowed_shape", message))
        fit.errors_bp = (found - own) / BASIS_POINT
        fit.rms_bp = float(np.nanmax(np.abs(fit.errors_bp)))
        return fit
