"""Which search space each model takes."""

from pricing.calibration.spaces.base import Form
from pricing.calibration.spaces.mixture import MixtureForm, ReducedMixtureForm
from pricing.calibration.spaces.one_diffusion import FreeForm, SabrForm
from pricing.calibration.spaces.stable import StableMixtureForm
from pricing.core.errors import InvalidInputError
from pricing.models.base import Model

# A model's first form is its default.
_FORMS: dict[str, dict[str, type[Form]]] = {
    "free": {"full": FreeForm},
    "mixture": {"stable": StableMixtureForm, "full": MixtureForm, "reduced": ReducedMixtureForm},
}


def choose_form(model_type: type[Model], parametrization: str | None) -> type[Form]:
    forms = _FORMS.get(model_type.type, {"full": SabrForm})
    if parametrization is None:
        return next(iter(forms.values()))
    if parametrization not in forms:
        raise InvalidInputError(
            f"The {model_type.type} model has no parametrization {parametrization!r}. "
            f"Choose from {', '.join(forms)}.",
            "parametrization",
        )
    return forms[parametrization]


def form_name(model_type: type[Model], form: type[Form]) -> str:
    """The parametrization that `choose_form` takes to this form."""
    return next(
        (n for n, known in _FORMS.get(model_type.type, {}).items() if known is form), "full"
    )
