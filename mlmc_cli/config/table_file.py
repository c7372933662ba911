"""A table's numbers from a CSV file, as spreadsheets and people save one.

One argument takes two columns, or two rows. Two take a grid, with the first argument down the first
column and the second along the first row. Titles and headings may stand above the numbers.
"""

import csv
import math
import re
from pathlib import Path
from statistics import mode
from typing import Any, NamedTuple

from .document import decode
from .faults import shown

MAX_BYTES = 16 * 1024**2
SEPARATORS = "\t;,| "
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
COMMENT = re.compile(r"#(?![A-Z]+[/!?])")  # and no spreadsheet's error, such as #N/A
_ARGUMENTS = "at", "t", "time", "maturity", "tenor"  # headings that may stand over either column
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


class TableFileError(ValueError):
    pass


class _Row(NamedTuple):
    line: int
    cells: list[str]


def _bare(cell: str) -> str:
    return cell.strip().strip("'").replace("−", "-").removesuffix("%").strip()


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_bare(cell)))


def _number(cell: str, line: int) -> float:
    if not (_is_number(cell) and math.isfinite(value := float(_bare(cell).replace(",", ".")))):
        fault = f"{shown(cell)} is not a plain number" if cell else "a cell is empty"
        raise TableFileError(f"line {line}: {fault}; give a number, such as 0.25, in every cell")
    return value / 100 if cell.endswith("%") else value


def _count(cells: list[str]) -> int:
    return sum(map(_is_number, cells))


def _rows(text: str, separator: str) -> list[_Row]:
    """Without blank lines and comments, and without the columns on either side that have no
    number, such as one of notes."""
    lines = (line.strip() if separator == " " else line for line in text.split("\n"))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = [_Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    rows = [row for row in rows if any(row.cells) and not COMMENT.match(row.cells[0])]
    places = {i for _, cells in rows for i, cell in enumerate(cells) if _is_number(cell)} or {0}
    kept = [_Row(line, cells[min(places) : max(places) + 1]) for line, cells in rows]
    return [row for row in kept if any(row.cells)]


def _split(text: str) -> list[_Row]:
    """By the separator that gives the cleanest rows of numbers. A tab or a semicolon between
    numbers settles it, since commas may then be decimal ones."""

    def fitness(rows: list[_Row]) -> float:
        return sum(_count(cells) / len(cells) for _, cells in rows if _count(cells) > 1)

    splits = [_rows(text, separator) for separator in SEPARATORS]
    return next((rows for rows in splits[:2] if fitness(rows) > 1), max(splits, key=fitness))


def _check_commas(rows: list[_Row]) -> None:
    cells = [(row.line, _bare(cell)) for row in rows for cell in row.cells if _is_number(cell)]
    with_commas = [(line, cell) for line, cell in cells if "," in cell]
    has_points = any("." in cell for _, cell in cells)
    if with_commas and (has_points or all(_THOUSANDS.fullmatch(cell) for _, cell in with_commas)):
        line, cell = with_commas[0]
        mend = f"write {cell.replace(',', '')} or {cell.replace(',', '.')}"
        raise TableFileError(f"line {line}: {cell} may have a decimal comma or not; {mend}")


def _numbers(rows: list[_Row], width: int) -> list[list[float]]:
    for line, cells in rows:
        if len(cells) != width:
            fault = (
                f"has {len(cells)} cell{'s' * (len(cells) != 1)} in a table that is {width} wide"
            )
            raise TableFileError(f"line {line} {fault}; give every row a number in each column")
    return [[_number(cell, line) for cell in cells] for line, cells in rows]


def _table(rows: list[_Row]) -> dict[str, Any]:
    first = next((i for i, row in enumerate(rows) if _count(row.cells) > 1), len(rows))
    # A heading has no number, so a row with one is a faulty part of the table.
    while 0 < first < len(rows) and _count(rows[first - 1].cells):
        first -= 1
    heading = [cell.lower() in _ARGUMENTS for cell in rows[first - 1].cells] if first else []
    if len(rows := rows[first:]) < 2:
        raise TableFileError("has no table; give two columns of numbers, or a grid")
    _check_commas(rows)
    (line, head), width = rows[0], mode(len(row.cells) for row in rows if len(row.cells) > 1)
    if width == 2 or len(rows) == 2:
        numbers = _numbers(rows, width)
        at, values = zip(*numbers, strict=True) if width == 2 else numbers
        at, values = (values, at) if heading == [False, True] else (at, values)
        return {"at": list(at), "values": list(values)}
    if len(head) == width and _is_number(head[0]):
        mend = "for two arguments, leave that corner empty; for one, keep two columns"
        raise TableFileError(f"line {line}: a table {width} wide begins with a number; {mend}")
    (across,) = _numbers([_Row(line, head[not _is_number(head[0]) :])], width - 1)
    grid = _numbers(rows[1:], width)
    return {"at": [[row[0] for row in grid], across], "values": [row[1:] for row in grid]}


def read_text(path: Path, most_bytes: int) -> str:
    """Of a CSV file. One that is in no Unicode encoding is taken to be from Windows."""
    try:
        with path.open("rb") as stream:
            raw = stream.read(min(most_bytes, path.stat().st_size or most_bytes) + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise TableFileError(
            f"cannot be read ({reason}); give its path from the config's folder"
        ) from None
    if len(raw) > most_bytes:
        raise TableFileError(f"is larger than {most_bytes >> 20} MB; is this the right file?")
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise TableFileError("is a workbook; save its sheet as CSV")
    if "\ufffd" in (text := decode(raw)):
        text = decode(raw.decode("cp1252", errors="replace").encode())
    return text.replace("\0", "")


def read_table_file(path: Path) -> dict[str, Any]:
    """Its `at` and `values`. Raises `TableFileError`."""
    try:
        return _table(_split(read_text(path, MAX_BYTES)))
    except csv.Error as error:
        raise TableFileError(f"is not a CSV file ({error}); save it as one") from None
