"""A cube's parts as JSON: the format that is stored, and that the service answers with."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from pricing.core.errors import Notice, PricingError
from pricing.market.caplets import Caplets, FittedCap
from pricing.market.nodes import FailedNode, Fault, Node
from pricing.market.summary import CalendarSpread, NamedNode, Summary, WorstNode
from pricing.models.base import Model
from pricing.risk.arbitrage import Violation

Json = dict[str, Any]

FORMAT_VERSION = 2


def node_json(node: Node | FailedNode) -> Json:
    """It may hold arrays and dataclasses, which orjson writes."""
    if isinstance(node, FailedNode):
        detail = [
            {"loc": ["body", *f.field], "msg": f.message, "type": f.code} for f in node.faults
        ]
        return {"expiry": node.expiry, "tenor": node.tenor, "error": {"detail": detail}}
    fields = {name: value for name in Node.__slots__ if (value := getattr(node, name)) is not None}
    return fields | {"model": node.model.to_json()}


def node_from_json(stored: Json) -> Node | FailedNode:
    if "model" not in stored:
        details = stored["error"]["detail"]
        faults = [Fault(d["type"], d["msg"], tuple(d["loc"][1:])) for d in details]
        return FailedNode(stored["expiry"], stored["tenor"], faults)
    fields = {name: stored[name] for name in Node.__slots__ if stored.get(name) is not None}
    fields["model"] = Model.from_json(fields["model"])
    for name in fields.keys() & {
        "strikes",
        "errors_bp",
        "repaired_normal_vols",
        "normal_vols",
        "weights",
    }:
        fields[name] = np.array(fields[name], float)
    return Node(**_with_lists(fields, violations=Violation, warnings=Notice))


def nodes_from_json(smiles: list[Json]) -> Iterator[Node | FailedNode]:
    for index, smile in enumerate(smiles):
        try:
            yield node_from_json(smile)
        except PricingError as error:
            error.field = ("cube", "smiles", index, *error.field)
            raise


def caps_from_json(cube: Json) -> Json:
    """Those arguments of `Cube` that only a fit to caps has."""
    found: Json = {"caplets": Caplets(**cube["caplets"])} if cube.get("caplets") else {}
    if cube.get("caps") is not None:
        arrays = ("strikes", "normal_vols", "errors_bp")
        found["caps"] = [
            FittedCap(**cap | {name: np.array(cap[name], float) for name in arrays})
            for cap in cube["caps"]
        ]
    return found


def summary_json(summary: Summary) -> Json:
    """Without what a cube of an earlier format does not know."""

    def known(fields: list[tuple[str, Any]]) -> Json:
        return {n: v for n, v in fields if v is not None or n in ("mean_rms_bp", "max_rms_bp")}

    return asdict(summary, dict_factory=known)


def summary_from_json(stored: Json) -> Summary:
    return Summary(
        **_with_lists(
            stored,
            quotes_allow_arbitrage=WorstNode,
            worst=WorstNode,
            butterfly_arbitrage=NamedNode,
            calendar_arbitrage=CalendarSpread,
        )
    )


def _with_lists(fields: Json, **kinds: type) -> Json:
    """With the named lists of objects turned into those dataclasses."""
    present = {name: kind for name, kind in kinds.items() if fields.get(name) is not None}
    return fields | {name: [kind(**x) for x in fields[name]] for name, kind in present.items()}
