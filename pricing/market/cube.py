"""A swaption cube: fitted smiles at nodes of expiry and tenor, and a smile at every point."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, Literal, Self, get_args

import numpy as np
import orjson

from pricing.core.charts import draw_heat_map
from pricing.core.errors import InvalidInputError, Notice, PricingError
from pricing.core.lazy import Lazy
from pricing.core.numerics import Numerics
from pricing.core.periods import Period
from pricing.core.quotes import BASIS_POINT
from pricing.core.tables import Printed, Table, Tabular
from pricing.market import stored
from pricing.market.caplets import Caplets, FittedCap
from pricing.market.cube_tables import cube_tables, matrix, node_rows
from pricing.market.curves import Curves
from pricing.market.curves.coupons import Coupons, Strip, index_months, strip_days
from pricing.market.grid import Grid
from pricing.market.located import Located
from pricing.market.nodes import FailedNode, Node
from pricing.market.summary import Summary, summarise
from pricing.models.looking_back import Accrual
from pricing.smiles.smile import Smile

Interpolation = Literal["laws", "vols"]

_TITLES = {
    "atm_vol": "ATM normal vol (bp)",
    "forward": "Forward (bp)",
    "rms_bp": "RMS error (bp)",
    "arbitrage_floor_bp": "Arbitrage floor (bp)",
}
_LOOKS_FORWARD = Notice(
    "looks_forward",
    "The cube's caps look back, but this is the smile of a rate that is fixed at its expiry. "
    "Give looks_back as true for the compounded rate, or as false for this one.",
)


class Cube(Tabular):
    """Get one from `calibrate_cube` or `Cube.from_json`. Rates and vols are decimals.

    Its tables, for `to_frame`, are nodes, atm_vols, quotes and warnings.
    `nodes` follow the quotes that were fitted. One that was refused is a `FailedNode`. `options`
    say how they were fitted, and `curves`, if it has any, give its forwards and annuities.
    One from `calibrate_caps` has a node for each caplet, and `caplets` and `caps` are not None.
    """

    def __init__(
        self, nodes: Iterable[Node | FailedNode], warnings: Iterable[Notice] = (), *,
        options: Mapping[str, Any] | None = None, curves: Curves | None = None,
        format_version: int = stored.FORMAT_VERSION, caplets: Caplets | None = None,
        caps: list[FittedCap] | None = None,
    ) -> None:  # fmt: skip
        self.nodes, self.warnings = tuple(nodes), tuple(warnings)
        self.options, self.curves, self.format_version = options, curves, format_version
        self.caplets, self.caps = caplets, caps
        if caplets and not curves:
            raise InvalidInputError("A cube of caplets needs its curves.", "cube", "curves")
        numerics = (options or {}).get("numerics")
        self.numerics = Numerics(**numerics) if numerics else None

    @Lazy
    def grid(self) -> Grid:
        """The nodes that prices come from."""
        return Grid(self.nodes, self.numerics)

    @Lazy
    def summary(self) -> Summary:
        """How well the nodes fit, in basis points, and which allow arbitrage."""
        # Each caplet is on a rate of its own, so none bounds the next one's price.
        return summarise(self.nodes, Grid([]) if self.caplets else self.grid)

    def smile(
        self, expiry: Period | date, tenor: Period, *, forward: float | None = None,
        interpolation: Interpolation | None = None, looks_back: bool | None = None,
    ) -> Smile:  # fmt: skip
        """The smile at any expiry and tenor, in years or as labels such as 6M and 10Y.

        With curves the expiry may be a date. The smile moves with `forward`, which else comes from
        the curves, or without them from the nodes. `laws` are free of arbitrage if the nodes are.
        They are the default, but a cube in format 1 interpolates `vols`. With `looks_back`, the
        rate is compounded over the tenor, and the smile's own expiry is the end of that period.
        """
        return locate(self, expiry, tenor, interpolation, looks_back).smile(forward)

    def annuity(self, expiry: Period | date, tenor: Period) -> float | None:
        """That of the swap on the cube's curves, in years, or None if it has no curves."""
        if self.curves is None:
            return None
        return float(self.underlying(self.curves).swaps([expiry], [tenor]).annuities[0])

    def underlying(self, curves: Curves) -> Curves:
        """These curves, with the terms of the nodes' rates: a swap's, or a caplet's."""
        return curves.for_index(self.caplets.months) if self.caplets else curves

    def interpolation(self, asked: str | None) -> str:
        """The one that is asked for, or this cube's default."""
        if asked not in (None, *get_args(Interpolation)):
            message = f"interpolation is {asked!r}, but must be 'laws' or 'vols'."
            raise InvalidInputError(message, "interpolation")
        return asked or ("vols" if self.format_version == 1 else "laws")

    @property
    def gaps(self) -> list[Notice]:
        """A warning, if there are nodes that no price can use."""
        skipped = len(self.nodes) - len(self.grid)
        message = f"{skipped} smile(s) have no model or no tenor, and are passed over."
        return [Notice("missing_nodes", message)] if skipped else []

    def plot(self, name: str = "atm_vol", *, axes: Any = None) -> Any:
        """A heat map of a number of `to_frame`, such as rms_bp or nu, on Matplotlib's `axes`.

        The ATM vol and the forward are shown in basis points.
        """
        rows = self._rows
        known = dict.fromkeys(n for row in rows for n, x in row.items() if isinstance(x, float))
        if name not in [*known]:
            raise InvalidInputError(f"name is {name!r}. Give {', '.join(known)}.", "name")
        tenors, title = dict(matrix(rows, name).columns), _TITLES.get(name, name)
        expiries, values = tenors.pop("expiry"), np.array([*tenors.values()], float).T
        scale = BASIS_POINT if name in ("atm_vol", "forward") else 1.0
        return draw_heat_map(axes, title, expiries, [*tenors], values / scale)

    @Lazy
    def _rows(self) -> list[dict[str, Any]]:
        return node_rows(self.nodes, self.numerics)

    def _tables(self) -> list[Table]:
        return cube_tables(self.nodes, self._rows, self.caps, self.warnings)

    def _printed(self) -> Printed:
        summary, columns = self.summary, dict(matrix(self._rows, "atm_vol").columns)
        heading = [f"A cube of {summary.fitted} fitted smile(s), and {summary.failed} that failed."]
        if summary.mean_rms_bp is not None:
            floor = f", over a floor of {summary.mean_floor_bp or 0:.3g}" * bool(
                summary.mean_floor_bp
            )
            heading.append(
                f"RMS {summary.mean_rms_bp:.3g} bp on average{floor}, "
                f"and {summary.max_rms_bp:.3g} at most."
            )
        for name in [*columns][1:]:
            columns[name] = [vol and round(vol / BASIS_POINT, 1) for vol in columns[name]]
        return Printed([*heading, "ATM normal vols in bp:"], Table("", columns), self.warnings)

    def to_json(self) -> str:
        """The cube as a calibration job gives it, which the service takes too."""
        document: dict[str, Any] = {
            "format_version": self.format_version,
            "smiles": [stored.node_json(node) for node in self.nodes],
            "summary": stored.summary_json(self.summary),
            "warnings": self.warnings,
        }
        if self.options:
            document["options"] = self.options
        if self.curves:
            document["curves"] = self.curves.to_json()
        if self.caplets:
            document["caplets"] = self.caplets
        if self.caps is not None:
            document["caps"] = self.caps
        return orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY).decode()

    @classmethod
    def from_json(cls, document: Any) -> Self:
        """From `to_json` or a job's result, as text, parsed or from the client, of any version."""
        latest = stored.FORMAT_VERSION
        if hasattr(document, "model_dump"):
            document = document.model_dump(exclude_unset=True)
        try:
            parsed: Any = document if isinstance(document, Mapping) else orjson.loads(document)
            if not 1 <= (version := parsed.get("format_version", latest)) <= latest:
                message = f"The cube has format {version}, and this version reads up to"
                raise InvalidInputError(f"{message} {latest}. Upgrade.", "cube")
            warnings = [Notice(**warning) for warning in parsed.get("warnings", ())]
            curves = Curves.from_json(parsed["curves"]) if parsed.get("curves") else None
            cube = cls(
                stored.nodes_from_json(parsed["smiles"]), warnings, options=parsed.get("options"),
                curves=curves, format_version=version, **stored.caps_from_json(parsed),
            )  # fmt: skip
            if parsed.get("summary"):
                vars(cube)["summary"] = stored.summary_from_json(parsed["summary"])
        except PricingError:
            raise
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            message = f"This is not a cube as to_json or a job gives it: {error!r}."
            raise InvalidInputError(message, "cube") from error
        return cube


def locate(
    cube: Cube, expiry: Period | date, tenor: Period, interpolation: Interpolation | None,
    looks_back: bool | None = None,
) -> Located:  # fmt: skip
    cube.grid.check_can_price()
    kind, warnings, caplets = cube.interpolation(interpolation), cube.gaps, cube.caplets
    curves, accrual = cube.curves and cube.underlying(cube.curves), None
    if looks_back:
        if cube.curves is None or cube.curves.calendar.is_ibor:
            message = "Only a cube with the curves of an overnight rate can look back."
            raise InvalidInputError(message, "looks_back")
        months = index_months(cube.curves, tenor, "tenor")
        curves = cube.curves.for_index(months)
        coupon = Coupons(curves, *np.c_[strip_days(curves, Strip(months, expiry=expiry))])
        start, end = coupon.years(coupon.starts)[0], coupon.years(coupon.ends)[0]
        accrual = Accrual(float(start), float(end), caplets.fade if caplets else 1.0)
    elif looks_back is None and caplets and caplets.looks_back:
        warnings.append(_LOOKS_FORWARD)
    return Located(cube.grid, curves, expiry, tenor, kind, warnings, accrual)
