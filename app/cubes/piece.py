"""A part of a job, which one worker runs."""

from typing import NamedTuple


class Piece(NamedTuple):
    """Smiles, by their place in the cube. Those that borrow wait for all that do not."""

    borrows: bool
    indices: list[int]
