"""`calibrate`: from quotes to a model, and an account of how well it fits."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from numpy.typing import ArrayLike

from pricing.calibration.fitter import Fitter, MatchAtm
from pricing.calibration.result import Calibration
from pricing.calibration.smile_quotes import SmileQuotes
from pricing.calibration.targets import Weights
from pricing.core import checks
from pricing.core.errors import InvalidInputError, PricingError
from pricing.core.numerics import Numerics
from pricing.core.payoffs import OptionType
from pricing.core.periods import as_years
from pricing.models.base import Model
from pricing.risk.replication import Limits

_FITTERS_OPTIONS = frozenset(
    ("fixed", "match_atm", "parametrization", "numerics", "quote_sensitivities", "exact_fit")
)


def calibrate(
    model_type: type[Model] | str,
    *,
    forward: float,
    expiry: float | str,
    strikes: ArrayLike | None = None,
    offsets: ArrayLike | None = None,
    normal_vols: ArrayLike | None = None,
    black_vols: ArrayLike | None = None,
    prices: ArrayLike | None = None,
    atm_vol: float | None = None,
    option_type: OptionType = "call",
    annuity: float = 1.0,
    black_shift: float | None = None,
    fixed: Mapping[str, Any] | None = None,
    weights: Weights = "uniform",
    match_atm: MatchAtm = False,
    initial: Calibration | Model | Mapping[str, float] | None = None,
    parametrization: Literal["stable", "full", "reduced"] | None = None,
    numerics: Numerics | None = None,
    cms_vol: float | None = None,
    cms_limits: Limits | None = None,
    quote_sensitivities: bool = False,
    exact_fit: bool = False,
) -> Calibration:
    """Fit a model to one smile, by least squares in normal vols.

    The model is a class or its name, such as "mixture". Rates and vols are decimals, and `expiry`
    is years or a label. Give one kind of quote; None or NaN marks a missing one. `fixed` holds the
    model's arguments that are not to be fitted, `method` among them.
    With `initial`, an earlier fit, the result stays near that wherever the quotes cannot tell
    the difference. `offsets` from the forward may replace `strikes`, and `atm_vol` is a normal vol
    at the forward. `exact_fit` corrects the model until it reprices the quotes, without arbitrage.

    >>> from pricing import ShiftedSabr
    >>> fit = calibrate(
    ...     ShiftedSabr, fixed={"beta": 0.5, "shift": 0.02}, forward=0.0, expiry=1.0,
    ...     strikes=[-0.005, 0.0, 0.005], normal_vols=[0.0055, 0.0057, 0.0065],
    ... )
    >>> fit.converged, round(fit.rms_bp, 6)
    (True, 0.0)
    """
    fitter = Fitter(
        model_type, fixed=fixed, match_atm=match_atm, parametrization=parametrization,
        numerics=numerics, quote_sensitivities=quote_sensitivities, exact_fit=exact_fit,
    )  # fmt: skip
    strikes, offsets, normal_vols, black_vols, prices = map(
        checks.squeezed, (strikes, offsets, normal_vols, black_vols, prices)
    )
    smile = SmileQuotes(
        forward=forward, expiry=as_years(expiry, "expiry"), strikes=strikes,
        normal_vols=normal_vols,
        black_vols=black_vols, prices=prices, option_type=option_type, annuity=annuity,
        black_shift=black_shift, weights=weights, initial=initial, cms_vol=cms_vol,
        cms_limits=cms_limits, offsets=offsets, atm_vol=atm_vol,
    )  # fmt: skip
    return fitter.fit(smile)


def calibrate_many(
    model_type: type[Model] | str, smiles: Iterable[Mapping[str, Any]], **shared: Any
) -> list[Calibration | PricingError]:
    """`calibrate` for each smile, in order. A refused one gives its error, and spoils no other.

    A smile holds `calibrate`'s keyword arguments, in its units. They override the `shared` ones.

    >>> from pricing import ShiftedSabr
    >>> quotes = {"strikes": [-0.005, 0.0, 0.005], "normal_vols": [0.0055, 0.0057, 0.0065]}
    >>> smiles = [{"forward": 0.0, "expiry": expiry} | quotes for expiry in (1.0, -1.0)]
    >>> good, bad = calibrate_many(ShiftedSabr, smiles, fixed={"beta": 0.5, "shift": 0.02})
    >>> good.converged, bad.field
    (True, ('expiry',))
    """
    options = {name: shared.pop(name) for name in _FITTERS_OPTIONS & shared.keys()}
    try:
        listed = [{**shared, **smile} for smile in smiles] if shared else list(smiles)
        are_alike = all(map(_FITTERS_OPTIONS.isdisjoint, listed))
        quotes = [SmileQuotes(**smile) for smile in listed] if are_alike else []
    except TypeError as error:
        message = f"smiles is a list of mappings of calibrate's arguments: {error}."
        raise InvalidInputError(message, "smiles") from None
    if not are_alike:  # Some smile needs a fitter of its own.
        return [calibrate_many(model_type, [{}], **{**options, **smile})[0] for smile in listed]
    try:
        fitter = Fitter(model_type, **options)
    except PricingError as error:
        return [error] * len(listed)
    return fitter.fit_all(quotes)
