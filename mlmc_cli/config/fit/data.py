"""The `data` key: which rows and columns are used, as times and states."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...estimator.problem.formula import Formula, applied, evaluate, name, names_in, number
from ...estimator.problem.observations import Observations
from ...estimator.problem.parser import FormulaError, parse
from ...estimator.problem.spelling import match_name, suggestion
from ..document import Document
from ..faults import KeyPath, shown
from ..table_file import TableFileError
from .keys import Column, DataSection
from .numbers import numbers_in
from .sheet import MAX_ROWS, Sheet, folded, read_sheet, sheet_of
from .times import DAYS_A_YEAR, Times, times_in

_USUAL_TIMES = "t", "time", "date"
_NO_FILTER = "A state that is not observed would need a filter, which is not offered"
_FILE = "data", "file"


class _KeyError(ValueError):
    def __init__(self, path: KeyPath, message: str) -> None:
        super().__init__(message)
        self.path = ("data", *path)


@dataclass(frozen=True, eq=False)
class Rows:
    """Those that are used, in the order of their times."""

    observations: Observations
    skipped: int
    lines: np.ndarray
    place: str
    """Such as "rates.csv, line"."""
    years: np.ndarray | None
    """Of the calendar, if the times were dates."""

    def named(self, row: int) -> str:
        return f"{self.place} {self.lines[row]}"


def _by_state(section: DataSection, states: Sequence[str]) -> dict[str, str | Column]:
    found = {}
    for key, entry in (section.observe or {x: Column(column=x) for x in states}).items():
        if (state := match_name(key, states)) is None:
            raise _KeyError(("observe", key), f"is not a state; {suggestion(key, states)}")
        found[state] = entry
    for state in sorted({*states} - found.keys())[:1]:
        mend = f"give it a column, or fit a model without it. {_NO_FILTER}"
        raise _KeyError(("observe",), f"has nothing for {shown(state)}; {mend}")
    return {state: found[state] for state in states}


def _wanted(section: DataSection, observed: dict[str, str | Column]) -> set[str]:
    names = [section.time] if section.time else [*_USUAL_TIMES]
    for entry in observed.values():
        names += (
            [entry.column] if isinstance(entry, Column) else [entry, *re.findall(r"\w+", entry)]
        )
    return set(map(folded, names))


def _column(sheet: Sheet, text: str) -> str | None:
    alike = [own for own in sheet.columns if folded(own) == folded(text)]
    return text if text in alike else alike[0] if len(alike) == 1 else None


def _existing(sheet: Sheet, path: KeyPath, text: str) -> str:
    if (found := _column(sheet, text)) is None:
        raise _KeyError(path, f"there is no column {shown(text)}; use one of: {sheet.listing}")
    return found


def _formula(sheet: Sheet, state: str, entry: str | Column, is_given: bool) -> Formula:
    path = "observe", state
    if not (is_given or _column(sheet, state)):
        mend = f"name one of {sheet.listing} in observe: {{{state}: NAME}}. {_NO_FILTER}"
        raise _KeyError((), f"has no column for {state}; {mend}")
    if isinstance(entry, Column):
        return applied("mul", name(_existing(sheet, path, entry.column)), number(entry.scale))
    if column := _column(sheet, entry):
        return name(column)
    if entry.isidentifier():
        return name(_existing(sheet, path, entry))
    try:
        formula = parse(entry, [own for own in sheet.names if own.isidentifier()])
    except FormulaError as error:
        mend = f"The columns are {sheet.listing}; for any name, write {{column: NAME}}"
        raise _KeyError(path, f"{error}\n{mend}") from None
    if not names_in(formula) or names_in(formula) - sheet.columns.keys():
        raise _KeyError(path, f"must read the columns alone, which are {sheet.listing}")
    return formula


def _time_column(sheet: Sheet, section: DataSection) -> str | None:
    if section.time:
        return _existing(sheet, ("time",), section.time)
    usual = next(filter(None, (_column(sheet, text) for text in _USUAL_TIMES)), None)
    if not (usual or section.step):
        mend = f"add time: with one of {sheet.listing}, or step: with the time between rows"
        raise _KeyError((), f"has no times; {mend}")
    return usual


def _in_order(sheet: Sheet, section: DataSection, times: Times) -> np.ndarray:
    """The rows within the bounds."""
    is_inside = np.isfinite(times.values)
    for key, text, side in (("from", section.start, -1), ("to", section.to, 1)):
        try:
            is_inside &= not text or side * (times.values - times.bound(text, side > 0)) <= 0
        except ValueError as error:
            raise _KeyError((key,), str(error)) from None
    rows = np.flatnonzero(is_inside)
    return np.asarray(rows[times.values[rows].argsort(kind="stable")])


def _states(sheet: Sheet, formulas: dict[str, Formula], rows: np.ndarray) -> np.ndarray:
    """NaN for a gap."""
    read = sorted(set().union(*map(names_in, formulas.values())))
    columns = {own: numbers_in(sheet, own, rows) for own in read}
    is_whole = np.isfinite([*columns.values()]).all(axis=0)
    values = np.array([evaluate(formula, columns) for formula in formulas.values()])
    for i, row in np.argwhere(is_whole & ~np.isfinite(values))[:1]:
        mend = "mend the row, or leave it out with from or to"
        raise sheet.fault(rows[row], f"the formula for {[*formulas][i]} has no value; {mend}")
    return np.where(is_whole, values, np.nan)


def _times(sheet: Sheet, section: DataSection) -> Times:
    if (column := _time_column(sheet, section)) and sheet.lines.size:
        return times_in(sheet, column, section.dates and section.dates == "day_first")
    return Times(np.arange(sheet.lines.size) + 1.0, False)


def _rows(sheet: Sheet, section: DataSection, formulas: dict[str, Formula]) -> Rows:
    rows = _in_order(sheet, section, times := _times(sheet, section))
    values = _states(sheet, formulas, rows)
    is_used = np.isfinite(values).all(axis=0)
    used, clock = rows[is_used], times.values[rows[is_used]]
    for i in np.flatnonzero(np.diff(clock) == 0)[:1]:
        message = f"repeats the time of {sheet.place} {sheet.lines[used[i]]}; delete one of the two"
        raise sheet.fault(used[i + 1], message)
    years = 1970 + clock / DAYS_A_YEAR if times.are_dates else None
    if section.step:
        clock = section.step * ((places := np.flatnonzero(is_used)) - places[:1])
    elif times.are_dates:
        clock = (clock - clock[:1]) / DAYS_A_YEAR
    cells = sheet.columns[min(names_in(next(iter(formulas.values()))))]
    untimed = (str(cells[row]) for row in np.flatnonzero(np.isnan(times.values)))
    skipped = int((~is_used).sum()) + sum(bool(re.match(r"\W*\d", cell)) for cell in untimed)
    place = f"{shown(Path(section.file).name)}, {sheet.place}" if section.file else sheet.place
    return Rows(Observations(clock, values[:, is_used]), skipped, sheet.lines[used], place, years)


def _sheet(document: Document, section: DataSection, observed: dict[str, Any], given: Any) -> Sheet:
    if given is not None:
        sheet = sheet_of(given, [*observed])
    elif section.file:
        sheet = read_sheet(Path(document.source).parent / section.file, _wanted(section, observed))
    else:
        raise _KeyError(("file",), "missing; add it (a CSV file, relative to the config)")
    if not sheet.names:
        raise TableFileError("is empty; give it a row of names, and rows of numbers below")
    if sheet.lines.size > MAX_ROWS:
        raise TableFileError(f"has {sheet.lines.size:,} rows; use at most {MAX_ROWS:,}")
    if any(str(cell).endswith("%") for cells in sheet.columns.values() for cell in cells[:1]):
        document.warn(_FILE, "a number with a per cent sign is read as a fraction, so 5% is 0.05")
    return sheet


def read_rows(
    document: Document, section: DataSection, states: Sequence[str], given: Any
) -> Rows | None:
    """`given` are arrays or a data frame, in place of a file. None after a complaint."""
    try:
        sheet = _sheet(document, section, observed := _by_state(section, states), given)
        formulas = {
            x: _formula(sheet, x, entry, bool(section.observe)) for x, entry in observed.items()
        }
        return _rows(sheet, section, formulas)
    except _KeyError as error:
        document.complain(error.path, str(error))
    except TableFileError as error:
        comma = "," * bool(re.match(r"line \d", str(error)))
        document.complain(
            _FILE,
            f"{shown(Path(section.file).name)}{comma} {error}" if section.file else str(error),
        )
    return None
