"""The result of a fit."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pricing.calibration.smile_quotes import SmileQuotes
from pricing.core.charts import draw_smile, smooth_strikes
from pricing.core.errors import Notice
from pricing.core.periods import label
from pricing.core.quotes import BASIS_POINT
from pricing.core.tables import Printed, Table, Tabular, warnings_table
from pricing.kernels.jit import Floats
from pricing.models.base import Model


@dataclass(slots=True, repr=False)
class Calibration(Tabular):
    """Arrays follow the caller's strikes. Errors are model less market, NaN with no quote.

    Vols are normal, and decimals. Fields that end in _bp are in basis points.
    """

    model: Model
    normal_vols: Floats
    errors_bp: Floats
    rms_bp: float  # unweighted, over the quotes that were fitted and any CMS vol
    converged: bool
    fitted: list[str]  # the parameters that were searched; the rest are fixed or tied to them
    at_bounds: list[str]
    warnings: list[Notice]
    cms_vol: float | None = None  # the model's
    cms_error_bp: float | None = None
    # By parameter: its derivative to each quote, in the quote's own kind, and to the CMS vol.
    quote_sensitivities: dict[str, Floats] | None = None
    cms_sensitivities: dict[str, float] | None = None
    # The least RMS of any smile that is free of arbitrage; above 0, the nearest such vols too.
    arbitrage_floor_bp: float = 0.0
    repaired_normal_vols: Floats | None = None
    rebased_by_bp: float | None = None  # how far the other quotes were moved to the ATM quote
    # What the arrays would hold for `atm_vol`, which has no strike.
    atm_error_bp: float | None = None
    repaired_atm_vol: float | None = None
    atm_sensitivities: dict[str, float] | None = None
    quotes: SmileQuotes | None = field(default=None, compare=False)  # for its table and its plot

    def plot(self, *, axes: Any = None) -> Any:
        """The model's smile through the quotes, on Matplotlib's `axes` or on new ones."""
        assert self.quotes is not None
        columns, forward, expiry = (
            self._tables()[0].columns,
            self.quotes.forward,
            self.quotes.expiry,
        )
        strikes = smooth_strikes(columns["strike"], forward, width=0.01)
        vols = self.model.smile(forward=forward, expiry=expiry).quote(strikes).normal_vols
        title = f"{self.model.type.capitalize()} model, {label(expiry)}: RMS {self.rms_bp:.2f} bp"
        quoted = columns["strike"], columns["market_vol"]
        return draw_smile(axes, title, forward, {"Model": (strikes, vols)}, quoted, "Quotes")

    def _tables(self) -> list[Table]:
        quotes, vols, errors = self.quotes, self.normal_vols, self.errors_bp
        strikes = quotes.checked_strikes() if quotes else np.full(vols.size, np.nan)
        if quotes and quotes.atm_vol is not None and self.atm_error_bp is not None:
            strikes, errors = (
                np.append(strikes, quotes.forward),
                np.append(errors, self.atm_error_bp),
            )
            vols = np.append(vols, quotes.atm_vol + self.atm_error_bp * BASIS_POINT)
        arrays = {"strike": strikes, "market_vol": vols - errors * BASIS_POINT}
        arrays |= {"model_vol": vols, "error_bp": errors}
        figures = {"rms_bp": self.rms_bp, "arbitrage_floor_bp": self.arbitrage_floor_bp}
        fields = self.model.to_json()
        fields |= fields.get("tails", {}) | figures
        model = {name: [x] for name, x in fields.items() if not isinstance(x, dict)}
        return [
            Table("quotes", {name: values.tolist() for name, values in arrays.items()}),
            Table("model", model),
            warnings_table((None, warning) for warning in self.warnings),
        ]

    def _printed(self) -> Printed:
        model = self.model
        parameters = ", ".join(f"{name} {value:.4g}" for name, value in model.parameters.items())
        corrected = ", with an exact fit's correction" * bool(model.correction)
        for name, value in model.to_json().get("tails", {}).items():
            parameters += f", {name} {value:.4g}"
        heading = [
            f"{type(model).__name__} by {model.chosen_method().name}: {parameters}{corrected}",
            f"RMS {self.rms_bp:.3g} bp; the floor is {self.arbitrage_floor_bp:.3g} bp.",
        ]
        return Printed(heading, self._tables()[0], self.warnings)


def set_atm_apart(fit: Calibration) -> None:
    """Move the arrays' last entries, which are those of `atm_vol`, to their own fields."""
    fit.atm_error_bp = float(fit.errors_bp[-1])
    fit.normal_vols, fit.errors_bp = fit.normal_vols[:-1], fit.errors_bp[:-1]
    if (repaired := fit.repaired_normal_vols) is not None:
        fit.repaired_normal_vols, fit.repaired_atm_vol = repaired[:-1], float(repaired[-1])
    if rows := fit.quote_sensitivities:
        fit.quote_sensitivities = {name: row[:-1] for name, row in rows.items()}
        fit.atm_sensitivities = {name: float(row[-1]) for name, row in rows.items()}
