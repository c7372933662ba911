"""A column of numbers, however they are written. A gap is NaN."""

import math
import re
from contextlib import suppress
from typing import Any

import numpy as np

from ..faults import shown
from .sheet import Sheet

GAPS = {"", ".", "..", "...", "-", "--", "–", "—", ":", "?", "<na>", "#n/a n/a", "#nv", "nat"}
GAPS |= {"nd", "na", "n/a", "n.a.", "#n/a", "#na", "nan", "null", "none", "missing", "\\n"}
_ORNAMENTS = re.compile(r"""[\s'’"=$€£¥%()]|^[A-Z]{3}\b|\b[A-Z]{3}$""")
_THOUSANDS = r"[-+]?[1-9]\d{{0,2}}(\{0}\d{{2,3}})*\{0}\d{{3}}"


def _bare(cell: str) -> str:
    text = _ORNAMENTS.sub("", cell).replace("−", "-")
    is_negative = text.endswith("-") or (cell.startswith("(") and cell.endswith(")"))
    return "-" * is_negative + text.removesuffix("-")


def _is_decimal(mark: str, text: str) -> bool:
    """Whether this mark can only be a decimal one here."""
    is_last = text.rfind(mark) > text.rfind(",.".replace(mark, ""))
    return is_last and not re.fullmatch(_THOUSANDS.format(mark), text)


def _decimal_mark(sheet: Sheet, texts: dict[int, str]) -> str:
    shows = ((mark, row) for mark in ",." for row, text in texts.items() if _is_decimal(mark, text))
    sure = dict(reversed([*shows]))
    if len(sure) > 1:
        first, later = sorted(sure.values())
        message = f"{texts[later]} and {texts[first]} have unlike decimal marks; write both alike"
        raise sheet.fault(later, message)
    if "," in sure or any(text.count(".") > 1 for text in texts.values()):
        return ","
    unsure = [row for row, text in texts.items() if "," in text]
    if unsure and not sure and all(texts[row].count(",") == 1 for row in unsure):
        text = texts[unsure[0]]
        mend = f"write {text.replace(',', '')} or {text.replace(',', '.')} throughout"
        raise sheet.fault(unsure[0], f"{text} may have a decimal comma or not; {mend}")
    return "."


def _plain(cells: Any) -> np.ndarray | None:
    """The usual case, at a tenth of the time."""
    with suppress(ValueError, TypeError):
        is_text = isinstance(cells, list)
        return np.array(
            ["nan" if c.lower() in GAPS else c for c in cells] if is_text else cells, float
        )
    return None


def _spelled(sheet: Sheet, name: str, rows: np.ndarray) -> np.ndarray:
    cells = {row: str(sheet.columns[name][row]).strip() for row in rows.tolist()}
    texts = {row: _bare(cell) for row, cell in cells.items() if cell.lower() not in GAPS}
    mark, numbers = _decimal_mark(sheet, texts), dict.fromkeys(cells, math.nan)
    thousands = ",.".replace(mark, "")
    for row, text in texts.items():
        whole = text.partition(mark)[0]
        try:
            if thousands in whole and not re.fullmatch(_THOUSANDS.format(thousands), whole):
                raise ValueError
            numbers[row] = float(text.replace(thousands, "").replace(mark, "."))
        except ValueError:
            mend = "write one, or leave the cell empty"
            raise sheet.fault(
                row, f"{shown(cells[row])} in {shown(name)} is not a number; {mend}"
            ) from None
        numbers[row] /= 100 if "%" in cells[row] else 1
    return np.array([*numbers.values()])


def numbers_in(sheet: Sheet, name: str, rows: np.ndarray) -> np.ndarray:
    cells = sheet.columns[name]
    found = _plain(
        [cells[row] for row in rows.tolist()] if isinstance(cells, list) else cells[rows]
    )
    found = _spelled(sheet, name, rows) if found is None else found
    for row in rows[np.isinf(found)][:1]:
        raise sheet.fault(
            row, f"{shown(name)} is infinite; write a number, or leave the cell empty"
        )
    return found
