"""What the client raises."""

from sabr_client.schemas.common import ErrorDetail


class SabrError(Exception):
    """The root of the client's errors.

    `status` is the HTTP status of an answer that was an error, and otherwise None. `details` are
    the service's own, if it gave any.
    """

    def __init__(
        self, message: str, status: int | None = None, details: list[ErrorDetail] | None = None
    ) -> None:
        super().__init__(message)
        self.status, self.details = status, details or []


class RefusedError(SabrError):
    """The service refused the request, and would again."""


class UnavailableError(SabrError):
    """The service could not be reached, or stayed busy, through every retry."""


class JobFailedError(SabrError):
    """The job that was waited on failed, or was cancelled."""


class WaitTimeoutError(SabrError):
    """The job was still going when the wait ended. It goes on."""


def describe(details: list[ErrorDetail]) -> str:
    """The service's details as lines of text, each after the field that it concerns."""
    return "\n".join(map(_line, details))


def _line(detail: ErrorDetail) -> str:
    field = ".".join(map(str, detail.loc[1:]))
    # A CSV error's message already names its row and column.
    return f"{field}: {detail.msg}" if field and detail.type != "invalid_csv" else detail.msg
