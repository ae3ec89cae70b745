"""A swaption cube: fitted smiles at nodes of expiry and tenor, and a smile at every point."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import orjson

from pricing.core import checks
from pricing.core.errors import InvalidInputError, Notice, PricingError
from pricing.core.lazy import Lazy
from pricing.market import stored
from pricing.market.grid import Grid
from pricing.market.interpolation import InterpolatedVols
from pricing.market.nodes import FailedNode, Node
from pricing.market.periods import Period, checked_years
from pricing.market.summary import Summary, summarise
from pricing.smiles.smile import Smile


class Cube:
    """Get one from `calibrate_cube` or `Cube.from_json`. Rates and vols are decimals.

    `nodes` follow the quotes that were fitted. One that was refused is a `FailedNode`.
    """

    def __init__(self, nodes: Iterable[Node | FailedNode], warnings: Iterable[Notice] = ()) -> None:
        self.nodes, self.warnings = tuple(nodes), tuple(warnings)
        self.format_version = stored.FORMAT_VERSION

    @Lazy
    def grid(self) -> Grid:
        """The nodes that prices come from."""
        return Grid(self.nodes)

    @Lazy
    def summary(self) -> Summary:
        """How well the nodes fit, in basis points, and which allow arbitrage."""
        return summarise(self.nodes, self.grid)

    def smile(self, expiry: Period, tenor: Period, *, forward: float | None = None) -> Smile:
        """The smile at any expiry and tenor, in years or as labels such as 6M and 10Y.

        It moves with `forward`, which is interpolated from the nodes if it is not given.
        """
        point = checks.EXPIRY.check(checked_years(expiry, "expiry"), "expiry")
        span = checked_years(tenor, "tenor")
        self.grid.check_can_price()
        if forward is None:
            forward = self.grid.forward(point, span)
        forward = checks.RATE.check(forward, "forward")
        smile = Smile(InterpolatedVols(self.grid.neighbours(point, span), forward, point), "cube")
        if not self.grid.covers(point, span):
            message = "This is beyond the outermost nodes, whose vols are held flat."
            smile.warnings += (Notice("extrapolated", message),)
        return smile

    def to_json(self) -> str:
        """The cube as a calibration job gives it, which the service takes too."""
        document = {
            "format_version": self.format_version,
            "smiles": [stored.node_json(node) for node in self.nodes],
            "summary": stored.summary_json(self.summary),
            "warnings": self.warnings,
        }
        return orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY).decode()

    @classmethod
    def from_json(cls, document: str | bytes | Mapping[str, Any]) -> Self:
        """From `to_json` or a job's result, as text or parsed, of this or any earlier version."""
        latest = stored.FORMAT_VERSION
        try:
            parsed: Any = document if isinstance(document, Mapping) else orjson.loads(document)
            if not 1 <= (version := parsed.get("format_version", latest)) <= latest:
                message = f"The cube has format {version}, and this version reads up to"
                raise InvalidInputError(f"{message} {latest}. Upgrade.", "cube")
            warnings = [Notice(**warning) for warning in parsed.get("warnings", ())]
            cube = cls(stored.nodes_from_json(parsed["smiles"]), warnings)
            cube.format_version = version
            if parsed.get("summary"):
                vars(cube)["summary"] = stored.summary_from_json(parsed["summary"])
        except PricingError:
            raise
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            message = f"This is not a cube as to_json or a job gives it: {error!r}."
            raise InvalidInputError(message, "cube") from error
        return cube
