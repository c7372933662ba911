"""Tables, facts and notices in the terminal, with markup off: users' text stays text."""

import sys
import textwrap
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from ..report.tables import Table
from ..report.tables.formats import as_text
from ..report.tables.table import Part
from ..report.wording import (
    printable,
)
from .streams import Unbreakable, as_shown


def console(stderr: bool = False) -> Console:
    stream: Any = Unbreakable(sys.stderr if stderr else sys.stdout)
    return Console(file=stream, markup=False, highlight=False, emoji=False)


def _shown(cells: Iterable[str]) -> list[str]:
    return [as_shown(cell, sys.stdout) for cell in cells]


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 0) -> None:
    table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for index, title in enumerate(_shown(header)):
        table.add_column(title, justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*_shown(row))
    console().print(table, "", sep="")


def print_facts(facts: Sequence[tuple[str, str]], stderr: bool = False) -> None:
    facts = [(as_shown(label, sys.stdout), as_shown(fact, sys.stdout)) for label, fact in facts]
    output, indent = console(stderr), max(len(label) for label, _ in facts) + 2
    for label, fact in facts:
        lines = textwrap.wrap(fact, max(output.width - indent, 20))
        heading = Text(label.ljust(indent), "yellow" if stderr else "bold")
        output.print(heading, ("\n" + " " * indent).join(lines), sep="", soft_wrap=True)


def show_table(table: Table) -> None:
    output = console()
    parts = [Part(_shown(header), list(map(_shown, rows))) for header, rows in table.parts]
    table = table._replace(parts=parts, note=as_shown(table.note, sys.stdout))
    if table.title:
        output.print(Text(table.title, style="bold"), end="\n\n")
    output.print(as_text(table, output.width), end="\n\n", soft_wrap=True)


def show_json(text: str) -> None:
    Unbreakable(sys.stdout).write(text)


def show_warnings(warnings: Sequence[str]) -> None:
    if warnings:
        print_facts([("warning", warning) for warning in warnings], stderr=True)


def show_notice(notice: str, on: Console | None = None) -> None:
    (on or console(stderr=True)).print(notice, soft_wrap=True)


def show_written(paths: Sequence[Path]) -> None:
    for _, (first, *others) in groupby(paths, lambda path: path.with_suffix("")):
        endings = "".join(f", {path.suffix}" for path in others)
        console().print(f"Wrote {printable(str(first))}{endings}", style="dim", soft_wrap=True)
    if paths:
        console().print()
