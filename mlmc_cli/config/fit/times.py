"""A column of times: numbers as they are, and dates as days since 1970."""

import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from ..faults import shown
from ..scalars import read_number
from ..table_file import TableFileError
from .numbers import GAPS, numbers_in
from .sheet import Sheet

DAYS_A_YEAR = 365.25
_EPOCH, _DAY = datetime(1970, 1, 1), 86400
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?")
_NUMBER = re.compile(r"[-+−]?(\d[\d' ]*([.,]\d{3})*)?[.,]?\d+([eE][-+]?\d+)?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\b(?![-/.]\d)")
_SHORT_YEAR = re.compile(r"^(\d\d?[-/. ]\w+[-/. ]|[A-Za-z]{3,}[- ])(\d\d)\b(?![-/.,:]| \d{4})")
_PERIOD = re.compile(r"(\d{4})[-: ]?([MQ])(\d\d?)|Q([1-4])[- ](\d{4})", re.IGNORECASE)
_COMPACT = re.compile(r"(1[6-9]|2[01])\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_NAMES_A_DATE = re.compile("date|datum|stamp", re.IGNORECASE)
_SERIALS = ((1e4, 8e4, 1, 25569), (1e8, 1e11, _DAY, 0), (1e11, 1e14, 1000 * _DAY, 0))
"""A spreadsheet's days, and Unix's seconds and milliseconds: range, units a day, and 1970's day."""
_NO_YEAR, _PIVOT, _MONTHS = 4, 69, 12  # a leap year; and POSIX's first short year of the 1900s
_SAMPLED = 50  # cells, that show whether a column holds dates


class Times(NamedTuple):
    values: np.ndarray
    """NaN in rows that have none."""
    are_dates: bool
    is_day_first: bool = False

    def bound(self, text: str, is_last: bool) -> float:
        """The last of a period such as 1998 is its end."""
        if not self.are_dates:
            return read_number(text)
        day_first = _is_day_first([text], self.is_day_first)
        if (day := _day(text, bool(day_first), is_last)) is None:
            raise ValueError(f"{shown(text)} is not a date; write it as 2020-03-31")
        return day


def _as_month(match: re.Match[str], is_last: bool) -> str:
    year, number = match[1] or match[5], int(match[3] or match[4])
    return (
        f"{year}-{number if (match[2] or '').upper() == 'M' else 3 * number - 2 * (not is_last):02}"
    )


def _day(text: str, is_day_first: bool, is_last: bool = False) -> float | None:
    from dateutil import parser  # most files have no need of it

    text = _as_month(match, is_last) if (match := _PERIOD.fullmatch(text)) else text
    blank = datetime.max.replace(year=_NO_YEAR) if is_last else datetime(_NO_YEAR, 1, 1)
    is_day_first &= bool(_YEAR_LAST.match(text))
    try:
        with warnings.catch_warnings(action="ignore"):  # of a time zone's name
            found = parser.parse(text, default=blank, dayfirst=is_day_first)
        found = found.astimezone(UTC).replace(tzinfo=None) if found.tzinfo else found
    except (ValueError, OverflowError):
        return None
    return None if found.year == _NO_YEAR else (found - _EPOCH) / timedelta(days=1)


def _is_day_first(cells: Sequence[str], said: bool | None) -> bool | None:
    """None if nothing shows it. Those who write points put the day first."""
    parts = [match for match in map(_YEAR_LAST.match, cells) if match]
    first, second = (any(int(match[i]) > _MONTHS for match in parts) for i in (1, 3))
    if first or second or not parts:
        return first
    return True if said is None and parts[0][2] == "." else said


def _with_centuries(cells: list[str]) -> list[str]:
    """From row to row, a year of two digits changes by less than fifty."""
    short = {row: match for row, cell in enumerate(cells) if (match := _SHORT_YEAR.match(cell))}
    years = np.unwrap([int(match[2]) for match in short.values()], period=100)
    years = years - 100 * ((years.max(initial=0) - _PIVOT) // 100) + 1900 if short else years
    for (row, match), year in zip(short.items(), years.tolist(), strict=True):
        cells[row] = f"{match[1]}{year}{cells[row][match.end() :]}"
    return cells


def _dates(sheet: Sheet, cells: list[str], said: bool | None) -> Times:
    cells = _with_centuries(cells)
    if (day_first := _is_day_first(cells, said)) is None:
        row = next(row for row, cell in enumerate(cells) if _YEAR_LAST.match(cell))
        mend = "add dates: day_first or dates: month_first to data"
        raise sheet.fault(
            row, f"{shown(cells[row])} and all others could be either way round; {mend}"
        )
    for row, match in enumerate(map(_YEAR_LAST.match, cells)):
        if match and int(match[3 if day_first else 1]) > _MONTHS:
            fault = "has its day and month the other way round than the rest; swap them"
            raise sheet.fault(row, f"{shown(cells[row])} {fault}")
    return Times(np.array([_day(cell, day_first) for cell in cells], float), True, day_first)


def _in_days(dates: np.ndarray) -> Times:
    return Times((dates - np.datetime64(_EPOCH)) / np.timedelta64(1, "D"), True)


def _numbers(sheet: Sheet, name: str, rows: np.ndarray) -> Times:
    values = np.full(sheet.lines.size, np.nan)
    values[rows] = numbers_in(sheet, name, rows)
    known = values[np.isfinite(values)]
    for low, high, units, origin in _SERIALS * bool(_NAMES_A_DATE.search(name) and known.size):
        if low <= known.min() and known.max() < high:
            return Times(values / units - origin, True)
    return Times(values, False)


def _from_text(sheet: Sheet, name: str, cells: list[str], said: bool | None) -> Times:
    if all(map(_ISO.fullmatch, cells)):
        try:
            return _in_days(np.array(cells, "datetime64[us]"))
        except ValueError:  # such as 30 February, whose row is then named
            pass
    some = cells[:: max(len(cells) // _SAMPLED, 1)]
    numbers = [cell for cell in some if _NUMBER.fullmatch(cell)]
    if 2 * len(numbers) < len(some) or all(map(_COMPACT.fullmatch, numbers)):
        return _dates(sheet, cells.copy(), said)
    return _numbers(sheet, name, np.flatnonzero([bool(_NUMBER.fullmatch(cell)) for cell in cells]))


def times_in(sheet: Sheet, name: str, is_day_first: bool | None) -> Times:
    """Rows above the first time and below the last are notes, such as of units or of a total."""
    cells = sheet.columns[name]
    kind = "O" if isinstance(cells, list) else cells.dtype.kind
    if kind == "M":
        return _in_days(cells)
    if kind == "f":
        return _numbers(sheet, name, np.arange(cells.size))
    texts = [str(cell).strip("'=\" ") for cell in cells]
    times = _from_text(sheet, name, texts, is_day_first)
    if not (known := np.flatnonzero(np.isfinite(times.values))).size:
        raise TableFileError(f"has no number or date in {shown(name)}; name the column of times")
    for row in np.flatnonzero(np.isnan(times.values)).tolist():
        is_a_note = not (known[0] < row < known[-1] or texts[row][:1].isdigit())
        if not (is_a_note or texts[row].lower() in GAPS):
            mend = "date; write it as 2020-03-31" if times.are_dates else "number; write one"
            raise sheet.fault(row, f"{shown(texts[row])} is not a {mend}")
    return times
