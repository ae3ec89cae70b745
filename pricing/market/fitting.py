"""`calibrate_cube`, and its steps, which a job runs apart and on several workers."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np

from pricing.calibration.fitter import Fitter, MatchAtm
from pricing.calibration.soundness import arbitrage_among
from pricing.calibration.spaces.choice import form_name
from pricing.core import checks
from pricing.core.errors import InvalidInputError, Notice, PricingError
from pricing.core.numerics import Numerics
from pricing.core.periods import Period, as_label, checked_years, is_date, years
from pricing.market.borrowing import Borrowing
from pricing.market.cube import Cube
from pricing.market.curves import Curves
from pricing.market.forwards import with_curves
from pricing.market.grid import Grid
from pricing.market.nodes import CubeQuotes, FailedNode, Node, NodeQuotes, node_key
from pricing.market.summary import unusable_nodes
from pricing.models.base import MODEL_TYPES, Model


def calibrate_cube(
    model_type: type[Model] | str,
    quotes: CubeQuotes | Iterable[Mapping[str, Any]],
    *,
    fixed: Mapping[str, Any] | None = None,
    weights: Literal["uniform", "vega"] = "uniform",
    match_atm: MatchAtm = False,
    parametrization: Literal["stable", "full", "reduced"] | None = None,
    exact_fit: bool = False,
    numerics: Numerics | None = None,
    curves: Curves | None = None,
    initial: Cube | None = None,
    on_progress: Callable[[int], object] | None = None,
) -> Cube:
    """Fit a model to every smile of a cube. A smile that is refused spoils no other.

    `quotes` come from `read_quotes`, or are mappings of `tenor` and a smile's arguments to
    `calibrate`, whose units and options these are. A node with only its ATM quote borrows its
    neighbours' shape. The nodes of `initial` seed those with the same tenor and nearly the same
    expiry. With `curves`, a smile needs no forward and its expiry may be a date.
    `on_progress` hears how many smiles are done.

    >>> from pricing import NormalSabr
    >>> quotes = {"strikes": [-0.005, 0.0, 0.005], "normal_vols": [0.0055, 0.0057, 0.0065]}
    >>> smiles = [{"expiry": e, "tenor": "5Y", "forward": 0.0} | quotes for e in ("1Y", "2Y")]
    >>> calibrate_cube(NormalSabr, smiles).smile("18M", "5Y").normal_vols([0.0]).round(5)
    array([0.0057])
    """
    fitter = CubeFitter(
        model_type, weights, fixed=fixed, match_atm=match_atm, parametrization=parametrization,
        numerics=numerics, exact_fit=exact_fit,
    )  # fmt: skip
    check_cube_inputs(quotes, CubeQuotes, "quotes", curves, initial)
    if not isinstance(quotes, CubeQuotes):
        quotes = CubeQuotes([node_quotes(smile, index) for index, smile in enumerate(quotes)])
    quotes = with_curves(quotes, curves or quotes.curves)
    if initial is not None:
        quotes = seeded(quotes, initial, fitter.fitter.model_type)
    return fitter.fit_cube(quotes, on_progress)


def check_cube_inputs(
    quotes: object, read: type, name: str, curves: Curves | None, initial: Cube | None
) -> None:
    is_list = isinstance(quotes, Iterable) and not isinstance(quotes, str | bytes | Mapping)
    if not (isinstance(quotes, read) or is_list) or hasattr(quotes, "columns"):
        message = f"{name} come from read_{name}, which takes files and frames, or are a list."
        raise InvalidInputError(message, name)
    checks.check_type(curves, Curves | None, "curves", "Curves, as from read_curves")
    checks.check_type(initial, Cube | None, "initial", "a Cube")


class CubeFitter:
    """`options` are those of `Fitter`."""

    def __init__(
        self, model_type: type[Model] | str, weights: str = "uniform", **options: Any
    ) -> None:
        self.fitter, self.weights = Fitter(model_type, **options), weights
        if self.fitter.tails:
            message = "A cutoff is a strike of one smile, so a cube's fit takes no tails."
            raise InvalidInputError(f"{message} Add them to a node's model.", "model", "tails")
        if self.fitter.match_atm and self.fitter.fixed.keys() >= set(self.fitter.form.level_names):
            raise InvalidInputError("match_atm solves for alpha: do not fix it.", "match_atm")

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        """From a cube's `options`."""
        rest, fixed = dict(options), {**options["model"]}
        numerics = Numerics(**rest["numerics"]) if rest.get("numerics") else None
        del rest["model"]
        model_type = MODEL_TYPES[fixed.pop("type")]
        rest |= {"fixed": fixed, "numerics": numerics}
        return cls(model_type, **rest)

    def to_options(self) -> dict[str, Any]:
        fitter = self.fitter
        fixed = {name: value for name, value in fitter.fixed.items() if value is not None}
        options = {
            "model": {"type": fitter.model_type.type, **fixed},
            "weights": self.weights,
            "match_atm": fitter.match_atm,
            "parametrization": form_name(fitter.model_type, fitter.form),
            "exact_fit": fitter.exact_fit,
        }
        if fitter.numerics:
            options["numerics"] = {n: v for n, v in vars(fitter.numerics).items() if v is not None}
        return options

    def assemble(self, nodes: Sequence[Node | FailedNode], quotes: CubeQuotes) -> Cube:
        """`nodes` are in the order of the quotes."""
        warnings = [*quotes.warnings, *unusable_nodes(nodes)]
        return Cube(nodes, warnings, options=self.to_options(), curves=quotes.curves)

    def fit_cube(
        self, quotes: CubeQuotes, on_progress: Callable[[int], object] | None = None
    ) -> Cube:
        nodes: dict[int, Node | FailedNode] = {}
        for stage in stages(quotes.smiles):
            lenders = Grid(nodes.values())
            for index in stage:
                nodes[index] = self.fit_node(quotes.smiles[index], index, lenders)
                if on_progress:
                    on_progress(len(nodes))
        return self.assemble([nodes[index] for index in sorted(nodes)], quotes)

    def fit_node(
        self, quotes: NodeQuotes | FailedNode, index: int, lenders: Grid
    ) -> Node | FailedNode:
        """`index` is the smile's place in its cube, and `lenders` the earlier stage's nodes."""
        if isinstance(quotes, FailedNode):
            return quotes
        try:
            return self._fit(quotes, lenders)
        except PricingError as error:
            return FailedNode.of(quotes.expiry, quotes.tenor, index, error)

    def _fit(self, quotes: NodeQuotes, lenders: Grid) -> Node:
        if isinstance(quotes.weights, str) and quotes.weights == "uniform":
            quotes = replace(quotes, weights=self.weights)
        # A node's arrays hold the ATM quote with the others.
        strikes, vols, weights = quotes.as_normal_vols()
        tenor = years(quotes.tenor)
        if lenders and tenor:
            fit = Borrowing(self.fitter, quotes, tenor, lenders).fit()
        else:
            fit = self.fitter.fit(quotes)
        errors, repaired = fit.errors_bp, fit.repaired_normal_vols
        if fit.atm_error_bp is not None:
            errors = np.append(errors, fit.atm_error_bp)
        if repaired is not None and fit.repaired_atm_vol is not None:
            repaired = np.append(repaired, fit.repaired_atm_vol)
        smile = fit.model.smile(
            forward=quotes.forward, expiry=quotes.expiry, numerics=self.fitter.numerics
        )
        return Node(
            expiry=smile.expiry, tenor=quotes.tenor, forward=smile.forward, model=fit.model,
            rms_bp=fit.rms_bp, converged=fit.converged, strikes=strikes, errors_bp=errors,
            violations=arbitrage_among(smile, strikes[vols > 0]), warnings=fit.warnings,
            expiry_label=quotes.expiry_label, arbitrage_floor_bp=fit.arbitrage_floor_bp,
            repaired_normal_vols=repaired, rebased_by_bp=fit.rebased_by_bp, normal_vols=vols,
            weights=None if quotes.weights is self.weights else weights,
            initial=quotes.initial_values(),
            borrows=bool(lenders and tenor) or None,
        )  # fmt: skip


def stages(smiles: Sequence[NodeQuotes | FailedNode]) -> tuple[list[int], list[int]]:
    """The places of the smiles that stand alone, and of those that borrow from them."""
    borrows = [isinstance(smile, NodeQuotes) and smile.is_only_at_the_money for smile in smiles]
    places = range(len(smiles))
    return [i for i in places if not borrows[i]], [i for i in places if borrows[i]]


def node_quotes(smile: Mapping[str, Any], index: int) -> NodeQuotes | FailedNode:
    """From a mapping of the fields, whose expiry may be a label or a date."""
    try:
        try:
            expiry = smile["expiry"]
            fields = {"expiry_label": as_label(expiry), **smile}
            fields["expiry"] = math.nan if is_date(expiry) else checked_years(expiry, "expiry")
            if fields.get("forward") is None:
                fields["forward"] = math.nan
            return NodeQuotes(**fields)
        except (KeyError, TypeError) as error:
            message = "A smile is a mapping of expiry, tenor, forward, strikes and its quotes"
            raise InvalidInputError(f"{message}: {error!r}.") from None
    except PricingError as error:
        given = smile if isinstance(smile, Mapping) else {}
        return FailedNode.of(given.get("expiry"), given.get("tenor"), index, error)


def seeded(quotes: CubeQuotes, initial: Cube, model_type: type[Model]) -> CubeQuotes:
    """With each smile's earlier fit, where `initial` has one."""
    seeds: dict[Period, dict[float, Model]] = defaultdict(dict)
    for node in initial.nodes:
        if isinstance(node, Node):
            if node.model.type != model_type.type:
                message = (
                    f"initial holds {node.model.type} models, but {model_type.type} is fitted."
                )
                raise InvalidInputError(message, "initial")
            expiry, tenor = node_key(node.expiry, node.tenor)
            seeds[tenor][expiry] = node.model

    def with_seed(smile: NodeQuotes) -> NodeQuotes:
        # Expiries that are counts of days drift from one day to the next.
        column = seeds.get(node_key(smile.expiry, smile.tenor)[1], {})
        nearest = min(column, key=lambda other: abs(other - smile.expiry), default=math.inf)
        is_near = abs(nearest - smile.expiry) < 0.02 + 0.1 * smile.expiry
        return replace(smile, initial=column[nearest].parameters) if is_near else smile

    smiles = [with_seed(s) if isinstance(s, NodeQuotes) else s for s in quotes.smiles]
    warnings = list(quotes.warnings)
    if unseeded := sum(isinstance(s, NodeQuotes) and s.initial is None for s in smiles):
        message = f"{unseeded} smile(s) have no node in initial, and are fitted afresh."
        warnings.append(Notice("not_seeded", message))
    return replace(quotes, smiles=smiles, warnings=warnings)
