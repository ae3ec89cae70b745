"""A path, bytes or a data frame, as the bytes of a CSV file."""

import csv
import io
import os
from pathlib import Path
from typing import Any

from pricing.core.errors import InvalidInputError


def as_bytes(source: object) -> bytes:
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    if isinstance(source, str | os.PathLike):
        try:
            return Path(source).read_bytes()
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            message = f"The file {str(source)[:200]!r} cannot be read: {cause}."
            raise InvalidInputError(f"{message} For text, pass its bytes.", "source") from None
    return _frame_as_csv(source)


def _frame_as_csv(source: Any) -> bytes:
    """Floats are written in full, so a frame gives the same doubles as its file."""
    import narwhals  # slow to import, and needed only here

    if any(getattr(getattr(source, "index", None), "names", ())):  # pandas' named index
        source = source.reset_index()
    try:
        frame = narwhals.from_native(source, eager_only=True)
    except TypeError:
        message = f"Give a path, bytes or a data frame, not a {type(source).__name__}."
        raise InvalidInputError(message, "source") from None
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(frame.columns)
    writer.writerows(
        ["" if str(value) == "<NA>" else value for value in row] for row in frame.iter_rows()
    )
    return text.getvalue().encode()
