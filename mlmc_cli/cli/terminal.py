"""Tables, facts and notices in the terminal. There is no markup: users' text stays text."""

import os
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any, TextIO

import click

from ..report.tables import Table
from ..report.tables.formats import as_text
from ..report.tables.table import Part
from ..report.wording import printable
from .streams import Unbreakable, as_shown

_NARROWEST = 20  # letters that a text is wrapped to, however little room there is
_GAP = "  "


def _width() -> int:
    return max(shutil.get_terminal_size().columns, _NARROWEST)


def _styled(text: str, stream: TextIO, **style: Any) -> str:
    is_plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb" or not stream.isatty()
    is_legacy = sys.platform == "win32" and "WT_SESSION" not in os.environ  # it would print codes
    return text if is_plain or is_legacy else click.style(text, **style)


def _print(stream: TextIO, *lines: str) -> None:
    Unbreakable(stream).write("".join(f"{line}\n" for line in lines))


def _shown(cells: Iterable[str]) -> list[str]:
    return [as_shown(cell, sys.stdout) for cell in cells]


def _beside(label: str, indent: int, text: str) -> str:
    """The label is `indent` wide, and the text wraps to its right."""
    lines = textwrap.wrap(text, max(_width() - indent, _NARROWEST))
    return label + ("\n" + " " * indent).join(lines)


def print_text(text: str, name: str = "") -> None:
    """Wrapped, after a name in bold if there is one."""
    paragraphs = _shown((f"{name}: " * bool(name) + text).split("\n"))
    wrapped = "\n".join(textwrap.fill(paragraph, _width()) for paragraph in paragraphs)
    (shown,) = _shown([name])
    if shown and wrapped.startswith(shown):
        wrapped = _styled(shown, sys.stdout, bold=True) + wrapped.removeprefix(shown)
    _print(sys.stdout, wrapped)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], left: bool = False) -> None:
    """Figures never wrap. Columns that are aligned `left` are text, of which the last may."""
    cells = list(map(_shown, [header, *rows]))
    sizes = [max(map(len, column)) for column in zip(*cells, strict=True)]
    padded = [list(map(str.ljust if left else str.rjust, row, sizes)) for row in cells]
    lines = [_GAP.join(row) for row in padded]
    rule = "─" * (min(len(lines[0]), _width()) if left else len(lines[0]))
    if left:
        indent = len(lines[0]) - sizes[-1]
        lines = [_beside(line[:indent], indent, line[indent:]) for line in lines]
    _print(sys.stdout, _styled(lines[0], sys.stdout, bold=True), rule, *lines[1:], "")


def print_facts(facts: Sequence[tuple[str, str]], stderr: bool = False) -> None:
    labels, texts = map(_shown, zip(*facts, strict=True))
    stream, indent = sys.stderr if stderr else sys.stdout, max(map(len, labels)) + len(_GAP)
    style = {"fg": "yellow"} if stderr else {"bold": True}
    for label, text in zip(labels, texts, strict=True):
        _print(stream, _beside(_styled(label.ljust(indent), stream, **style), indent, text))


def show_table(table: Table) -> None:
    parts = [Part(_shown(header), list(map(_shown, rows))) for header, rows in table.parts]
    table = table._replace(parts=parts, note=as_shown(table.note, sys.stdout))
    if table.title:
        _print(sys.stdout, _styled(textwrap.fill(table.title, _width()), sys.stdout, bold=True), "")
    _print(sys.stdout, as_text(table, _width()), "")


def show_json(text: str) -> None:
    Unbreakable(sys.stdout).write(text)


def show_warnings(warnings: Sequence[str]) -> None:
    if warnings:
        print_facts([("warning", warning) for warning in warnings], stderr=True)


def show_notice(notice: str) -> None:
    _print(sys.stderr, notice)


def show_written(paths: Sequence[Path]) -> None:
    for _, (first, *others) in groupby(paths, lambda path: path.with_suffix("")):
        endings = "".join(f", {path.suffix}" for path in others)
        _print(sys.stdout, _styled(f"Wrote {printable(str(first))}{endings}", sys.stdout, dim=True))
    if paths:
        _print(sys.stdout, "")
