"""Named columns of cells, from a CSV file as people have one, or from arrays."""

import csv
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..faults import shown
from ..table_file import COMMENT, SEPARATORS, TableFileError, read_text

MAX_BYTES, MAX_ROWS = 1024**3, 5_000_000
_ABOVE_THE_HEADER = 200  # lines of titles and notes
_LISTED = 12  # columns, in a message


class Sheet(NamedTuple):
    names: list[str]
    columns: dict[str, Any]
    """Those that may be wanted: lists of text, or arrays."""
    lines: np.ndarray
    place: str
    """What a message calls one of the `lines`."""

    def fault(self, row: int, message: str) -> TableFileError:
        return TableFileError(f"{self.place} {self.lines[row]}: {message}")

    @property
    def listing(self) -> str:
        return ", ".join(map(shown, self.names[:_LISTED])) + ", ..." * (len(self.names) > _LISTED)


def folded(name: str) -> str:
    """Equal for the spellings of one column's name."""
    return " ".join(name.strip("'#\"").split()).casefold()


def _lines(text: str, separator: str) -> Iterator[str]:
    lines = (match[0] for match in re.finditer(".*\n?", text))
    return (line.strip() + "\n" for line in lines) if separator == " " else lines


def _reader(text: str, separator: str) -> Any:
    return csv.reader(_lines(text, separator), delimiter=separator, skipinitialspace=True)


def _header(text: str, wanted: Collection[str]) -> tuple[str, int]:
    """Its separator and its place among the rows: the row that has most of the wanted names.

    Failing that, it is the last wide row of text, so that a message can list its columns.
    """
    found = []
    for separator in SEPARATORS:
        try:
            rows: list[list[str]] = [*islice(_reader(text, separator), _ABOVE_THE_HEADER)]
        except csv.Error:
            continue
        for place, (cells, below) in enumerate(zip(rows, [*rows[1:], []], strict=True)):
            names = {folded(cell) for cell in cells if cell.strip()}
            words = sum(name[:1].isalpha() for name in names) * (len(cells) == len(below))
            rank = len(names & {*wanted}), words * (separator != " "), -place
            found.append((rank, separator, place))
    _, separator, place = max(found, key=lambda each: each[0], default=(0, ",", 0))
    return separator, place


def read_sheet(path: Path, wanted: Collection[str]) -> Sheet:
    """`wanted` are folded. Blank rows, comments and a header that is repeated are left out."""
    text = read_text(path, MAX_BYTES)
    separator, place = _header(text, wanted)
    reader = _reader(text, separator)
    try:
        header: list[str] = next(islice(reader, place, None), [])
        names = [cell.strip().lstrip("# ") for cell in header]
        kept = [(i, list[str]()) for i, name in enumerate(names) if folded(name) in wanted]
        lines, width = list[int](), max((i + 1 for i, name in enumerate(names) if name), default=0)
        for cells in reader:
            if cells == header or not "".join(cells).strip() or COMMENT.match(cells[0]):
                continue
            if len(cells) > max(width, len(header)) and "".join(cells[width:]).strip():
                mend = "put a cell with a separator in quotes, or name every column"
                fault = f"has {len(cells)} cells under {width} names; {mend}"
                raise TableFileError(f"line {reader.line_num} {fault}")
            lines.append(reader.line_num)
            for i, column in kept:
                column.append(cells[i].strip() if i < len(cells) else "")
    except csv.Error as error:
        raise TableFileError(
            f"line {reader.line_num} is not CSV ({error}); close its quotes"
        ) from None
    if len(columns := {names[i]: column for i, column in kept}) < len(kept):
        twice = next(name for name in columns if names.count(name) > 1)
        raise TableFileError(f"has two columns {shown(twice)}; rename one")
    return Sheet([name for name in names if name], columns, np.array(lines, int), "line")


def sheet_of(given: Any, states: Sequence[str]) -> Sheet:
    """Of a data frame, a mapping, or an array with a column for each state and perhaps for t."""
    columns: dict[Any, Any]
    if hasattr(given, "to_frame"):  # a series
        given = given.to_frame(given.name or states[0])
    if isinstance(given, Mapping) or hasattr(given, "columns"):
        columns = {name: given[name] for name in getattr(given, "columns", given)}
        index = getattr(given, "index", None)
        title = getattr(index, "name", None)
        if index is not None and (title or index.dtype.kind == "M"):
            columns = {title or "date": index} | columns
    elif (array := np.asarray(given)).dtype.names:
        columns = {name: array[name] for name in array.dtype.names}
    else:
        parts = np.atleast_2d(array.T)
        if array.ndim > 2 or len(parts) - len(states) not in (0, 1):
            mend = f"give it the columns {', '.join(states)}, with or without t before them"
            raise TableFileError(f"is an array of shape {array.shape}; {mend}")
        columns = dict(zip(["t", *states][-len(parts) :], parts, strict=True))
    arrays = {str(name): np.asarray(column) for name, column in columns.items()}
    if len(shapes := {array.shape for array in arrays.values()}) != 1 or len(max(shapes)) != 1:
        raise TableFileError("has columns of unlike shapes; give each one number for each row")
    return Sheet([*arrays], arrays, np.arange(max(shapes)[0]), "row")
