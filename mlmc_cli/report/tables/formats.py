"""A table as plain text, Markdown, HTML, CSV and LaTeX. Whatever a user named stays text."""

import html
import re
import textwrap
from collections.abc import Iterator

from ..rows import to_csv
from .latex import as_latex
from .table import Part, Table


def _aligned(part: Part, width: int) -> Iterator[str]:
    """A label too long to stand beside its figures stands above them; figures never wrap."""
    sizes = [max(map(len, column)) for column in zip(part.header, *part.rows, strict=True)]
    room = max(min(sizes[0], width - sum(sizes[1:]) - 2 * len(sizes[1:])), 0)
    for index, (label, *cells) in enumerate([part.header, *part.rows]):
        if len(label) > room:
            yield from textwrap.wrap(label, width)
            label = ""
        figures = [cell.rjust(size) for cell, size in zip(cells, sizes[1:], strict=True)]
        line = "  ".join([label.ljust(room)] * bool(room) + figures)
        yield from [line] if index else [line, "─" * len(line)]


def as_text(table: Table, width: int) -> str:
    """Without its title."""
    blocks = ["\n".join(_aligned(part, width)) for part in table.parts]
    return "\n\n".join(filter(None, [*blocks, textwrap.fill(table.note, width)]))


def _with_powers(text: str) -> str:
    return re.sub(r"TOL\^-([\d.]+)", r"TOL<sup>−\1</sup>", text).replace("  ", "&emsp;")


def _markdown(text: str) -> str:
    return _with_powers(re.sub(r"([\\`*\[\]<>|$&~]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text))


def as_markdown(table: Table) -> str:
    blocks = [f"**{_markdown(table.title)}**"] * bool(table.title)
    for header, rows in table.parts:
        lines = [f"| {' | '.join(map(_markdown, row))} |" for row in (header, *rows)]
        lines.insert(1, "| --- |" + " ---: |" * (len(header) - 1))
        blocks.append("\n".join(lines))
    return "\n\n".join([*blocks, _markdown(table.note)]) + "\n"


def _tagged(tag: str, *texts: str) -> str:
    return "".join(f"<{tag}>{_with_powers(html.escape(text))}</{tag}>" for text in texts)


def as_html(table: Table, warnings: list[str]) -> str:
    """The classes keep a notebook from reading dollar signs as mathematics."""
    blocks = [f"<p>{_tagged('b', table.title)}</p>"]
    for header, rows in table.parts:
        body = "".join(f"<tr>{_tagged('td', *row)}</tr>" for row in rows)
        head = f"<thead><tr>{_tagged('th', *header)}</tr></thead>"
        blocks.append(f"<table>{head}<tbody>{body}</tbody></table>")
    blocks.append(_tagged("p", table.note, *(f"Warning: {each}" for each in warnings)))
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


FORMATS = {".md": as_markdown, ".csv": lambda table: to_csv(table.records), ".tex": as_latex}
