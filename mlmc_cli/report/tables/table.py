"""A table as text, before it is given a format."""

from collections.abc import Sequence
from typing import NamedTuple

from ..rows import Row
from ..wording import UNDEFINED


class Part(NamedTuple):
    """The first column holds the labels."""

    header: list[str]
    rows: list[list[str]]

    def without_blanks(self) -> "Part":
        """Leave out the rows and the columns that hold nothing."""
        rows = [row for row in self.rows if set(row[1:]) != {UNDEFINED}]
        kept = [i for i in range(len(self.header)) if any(row[i] != UNDEFINED for row in rows)]
        return Part([self.header[i] for i in kept], [[row[i] for i in kept] for row in rows])


class Table(NamedTuple):
    title: str
    parts: list[Part]
    note: str
    records: list[Row]
    """The unrounded figures."""


def explained(parts: Sequence[Part], notes: dict[str, str]) -> str:
    """The notes on those headings and signs that the parts have."""
    headings = {heading for part in parts for heading in part.header}
    cells = {cell for part in parts for row in part.rows for cell in row[1:]}
    signs = {cell[-1:] for cell in cells}
    return " ".join(note for key, note in notes.items() if key in headings or key in signs)
