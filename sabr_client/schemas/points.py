"""Requests that name a point of a stored cube in place of a model, and their answers."""

from typing import Annotated

from pydantic import Field, SkipValidation

from sabr_client.schemas import prices, risk
from sabr_client.schemas.common import (
    MAX_BATCH_ITEMS,
    MAX_QUOTES,
    CubeReference,
    Forward,
    Interpolation,
    Limits,
    OptionTerms,
    Period,
    Rate,
    Request,
    Strikes,
)
from sabr_client.schemas.models import Model

NodeModel = Annotated[Model | None, Field(description="Only a node has a model.")]


class CubePoint(Request):
    """A point of a stored cube. Rates are decimals.

    The expiry and the tenor are years or labels. If the cube has curves, the expiry may be a date.
    """

    cube: CubeReference
    expiry: Period
    tenor: Period
    forward: Forward | None = Field(default=None, description="In place of the cube's own.")
    interpolation: Interpolation = None
    looks_back: bool | None = Field(
        default=None, description="The rate is an overnight one, compounded over the tenor."
    )


class SmileAtPoint(CubePoint):
    """A cube's smile at `strikes`, which are decimals."""

    strikes: Strikes


class PriceAtPoint(OptionTerms, SmileAtPoint):
    """Options to price on a cube's smile. Rates are decimals. `annuity` multiplies the prices."""


class GreeksAtPoint(PriceAtPoint):
    """The greeks of options on a cube's smile. Rates are decimals."""

    forward_bump: risk.ForwardBump = None


class CmsAtPoint(CubePoint):
    """The variance of a cube's smile, and with `swap` its CMS rate. Rates are decimals."""

    limits: Limits | None = None
    swap: risk.SwapTerms | None = None
    strikes: list[Rate] | None = Field(default=None, max_length=MAX_QUOTES)


class ArbitrageAtPoint(CubePoint):
    """A check of a cube's smile for arbitrage. Rates are decimals."""

    strikes: Strikes | None = None


class PointPrices(prices.PriceResponse):
    """Prices from a stored cube. Rates and vols are decimals."""

    model: NodeModel = None  # type: ignore[assignment]


class PointDensity(prices.DensityResponse):
    """The law of the rate at a point of a stored cube. Rates are decimals."""

    model: NodeModel = None  # type: ignore[assignment]


class PointGreeks(risk.GreeksResponse):
    """Greeks from a stored cube, for a unit move of a decimal rate or vol, or for a year."""

    model: NodeModel = None  # type: ignore[assignment]


class PointCms(risk.CmsResponse):
    """CMS figures from a stored cube. Rates and vols are decimals."""

    model: NodeModel = None  # type: ignore[assignment]


class MixedBatchRequest(prices.BatchRequest):
    """Many requests for prices, each from a model or a stored cube. A bad one spoils no other."""

    requests: list[SkipValidation[prices.PriceRequest | PriceAtPoint]] = Field(  # type: ignore[assignment]
        max_length=MAX_BATCH_ITEMS
    )


class MixedBatchResponse(prices.BatchResponse):
    """A result for each request of a batch, in their order."""

    results: list[prices.PriceResponse | PointPrices | prices.FailedItem] = Field(
        description="One from between a cube's nodes has no model."
    )
