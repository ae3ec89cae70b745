"""How the core refuses a request, and how it qualifies an answer."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Notice:
    """A warning that travels with a result. `code` is stable; `message` is for people."""

    code: str
    message: str


class AccuracyWarning(UserWarning):
    """An approximation is known to be off, in a result that has no `warnings` to say so."""


class PricingError(ValueError):
    """The root of all refusals. `field` is the path to the argument at fault."""

    code = "pricing_error"

    def __init__(self, message: str, *field: str | int) -> None:
        super().__init__(message)
        self.field = field


class InvalidInputError(PricingError):
    """An argument is out of range, or contradicts another."""

    code = "invalid_input"


class NotFlatError(InvalidInputError):
    """An array stands for a number, or a table for a list. Some callers can broadcast it."""


class MethodUndefinedError(PricingError):
    """The model is valid, but this method cannot price it."""

    code = "method_undefined"


class WorkLimitError(PricingError):
    """The request asks for more work than a stated limit allows."""

    code = "work_limit"


class QuoteFileError(InvalidInputError):
    """A file cannot be read, or is ambiguous. `field` is the row and the column, from 1."""

    code = "invalid_csv"
