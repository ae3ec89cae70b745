"""Every failure in one shape, {"detail": [{"loc", "msg", "type"}]}, with a remedy in `msg`."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from pricing import PricingError

Json = dict[str, Any]
Location = tuple[str | int, ...]

_MOST_DETAILS, _MOST_PROBLEMS = 20, 10_000
_LONGEST_ECHO = 60
_REMEDIES = {
    "extra_forbidden": "Unknown field. Remove it, or check its spelling at /docs.",
    "missing": "This field is required. Add it; /docs has an example.",
    "finite_number": "NaN and Infinity are refused. Send a finite number, or null for no quote.",
    "union_tag_not_found": 'The model needs a type, such as {"type": "normal", ...}.',
    "model_type": "Send a JSON object here; /docs has an example.",
    "model_attributes_type": "Send a JSON object here; /docs has an example.",
}
_RANGE_HINTS = {
    ("less_than", "beta"): "For a larger beta, use the shifted model.",
    ("less_than", "rho"): "Correlations are decimals, and 0.999 is as good as 1.",
    ("greater_than", "rho"): "Correlations are decimals, and -0.999 is as good as -1.",
    ("greater_than_equal", "expiry"): "An expired option is worth its intrinsic value.",
    ("less_than_equal", "expiry"): "Times are in years.",
}


class ServiceError(Exception):
    """A refusal, ready to send."""

    def __init__(
        self, status: int, details: list[Json], headers: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(details[0]["msg"])
        self.status, self.details, self.headers = status, details, headers

    @classmethod
    def of(
        cls, status: int, code: str, message: str, *location: str | int, **headers: str
    ) -> "ServiceError":
        return cls(status, [{"loc": list(location), "msg": message, "type": code}], headers)

    @property
    def body(self) -> Json:
        return {"detail": self.details}


def from_pricing(error: PricingError, where: Location = ("body",)) -> ServiceError:
    return ServiceError.of(422, error.code, str(error), *where, *error.field)


def as_refusal(error: ServiceError | PricingError, where: Location = ("body",)) -> ServiceError:
    return from_pricing(error, where) if isinstance(error, PricingError) else error


def from_validation(error: ValidationError, data: Any, where: Location = ("body",)) -> ServiceError:
    if error.error_count() > _MOST_PROBLEMS:
        message = f"{error.error_count()} fields are wrong or unknown. /docs has an example."
        return ServiceError.of(422, "too_many_errors", message, *where)
    problems = error.errors(include_url=False, include_context=False)
    return from_problems(problems, data, where)


def from_problems(
    problems: Sequence[Mapping[str, Any]], data: Any, where: Location
) -> ServiceError:
    details = [
        {
            "loc": [*where, *_path_in(data, problem["loc"], problem["type"] == "missing")],
            "msg": _message(problem),
            "type": problem["type"],
        }
        for problem in problems[:_MOST_DETAILS]
    ]
    return ServiceError(422, details)


def _path_in(data: Any, location: Location, missing: bool) -> list[str | int]:
    """The location without the names of union members, which are not part of the request."""
    path: list[str | int] = []
    for position, part in enumerate(location):
        inside = part in data if isinstance(data, dict) else isinstance(part, int)
        if inside and isinstance(data, dict | list):
            data = data[part]  # type: ignore[index]
        elif data is not None and not (missing and position == len(location) - 1):
            continue
        path.append(part[:_LONGEST_ECHO] if isinstance(part, str) else part)
    return path


def _message(problem: Mapping[str, Any]) -> str:
    if remedy := _REMEDIES.get(problem["type"]):
        return remedy
    message, value = problem["msg"][:300].removeprefix("Value error, "), problem.get("input")
    if hint := _RANGE_HINTS.get(
        (problem["type"], str(problem["loc"][-1:] and problem["loc"][-1]).rstrip("12"))
    ):
        return f"{message}, but is {ascii(value)[:_LONGEST_ECHO]}. {hint}"
    if value is None or isinstance(value, bool):
        return f"{message}, but is {'null' if value is None else str(value).lower()}."
    if isinstance(value, str | float) or (isinstance(value, int) and abs(value) < 10**30):
        return f"{message}, but is {ascii(value)[:_LONGEST_ECHO]}."
    return f"{message}."
