"""A table as Markdown, CSV and booktabs LaTeX. Whatever a user named stays text in each."""

import csv
import io
import re
import unicodedata

from .comparison import TABLE_NOTE, Part, Table

_LATEX_LETTERS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after \\ or a rule, a bracket or a star would be read as an argument
    "*": "{*}",
    "–": "--",
    "…": r"\dots{}",
    "±": r"$\pm$",
    "≥": r"$\geq$",
    "α": r"$\alpha$",
    "β": r"$\beta$",
    "γ": r"$\gamma$",
    "Δ": r"$\Delta$",
} | {letter: "\\" + letter for letter in "&%$#_{}"}
_LATEX_PHRASES = {
    r"κ_L": r"$\\kappa_L$",
    r"TOL\^(-[\d.]+) log²": r"$\\mathrm{TOL}^{\1}\\log^2\\mathrm{TOL}$",
    r"TOL\^(-[\d.]+)": r"$\\mathrm{TOL}^{\1}$",
    r"(?<![\w.])1e(-?\d+)\b": r"$10^{\1}$",
    r"(?<![\w.])([\d.]+)e(-?\d+)\b": r"$\1{\\cdot}10^{\2}$",
    r"^  ": r"\\quad ",
}


def _markdown(text: str) -> str:
    escaped = re.sub(r"([\\`*\[\]<>|$&~]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)
    return re.sub(r"TOL\^-([\d.]+)", r"TOL<sup>−\1</sup>", escaped).replace("  ", "&emsp;")


def as_markdown(table: Table) -> str:
    blocks = [f"**{_markdown(table.title)}**"] * bool(table.title)
    for header, rows in table.parts:
        lines = [f"| {' | '.join(map(_markdown, row))} |" for row in (header, *rows)]
        lines.insert(1, "| --- |" + " ---: |" * (len(header) - 1))
        blocks.append("\n".join(lines))
    return "\n\n".join([*blocks, _markdown(TABLE_NOTE)]) + "\n"


def as_csv(table: Table) -> str:
    writer = csv.DictWriter(stream := io.StringIO(), table.records[0], lineterminator="\n")
    writer.writeheader()
    for record in table.records:
        # A spreadsheet would run a name that begins like a formula.
        writer.writerow(
            record | {k: re.sub(r"^(?=[-+=@])", "'", record[k]) for k in ("name", "label")}
        )
    return stream.getvalue()


def _latex_letter(letter: str) -> str:
    """pdfLaTeX stops at letters that it has no font for, so those lose their accents or go."""
    plain = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode() or "?"
    return _LATEX_LETTERS.get(letter) or "".join(_LATEX_LETTERS.get(part, part) for part in plain)


def _latex(text: str) -> str:
    for pattern, template in _LATEX_PHRASES.items():
        if match := re.search(pattern, text):
            before, after = text[: match.start()], text[match.end() :]
            return _latex(before) + match.expand(template) + _latex(after)
    return "".join(map(_latex_letter, text))


def _tabular(part: Part) -> list[str]:
    header, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in (part.header, *part.rows))
    columns = "l" + "r" * (len(part.header) - 1)
    return [
        r"\makebox[\linewidth]{%",  # a wide table overhangs evenly
        rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}",
        *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule"),
        r"\end{tabular}}\par\medskip",
    ]


def as_latex(table: Table) -> str:
    title = re.sub(r"^Table \d+\. ", "", table.title).rstrip(".")  # LaTeX numbers it
    caption = f"{title}. {TABLE_NOTE}" if title else TABLE_NOTE
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{table}",
        r"\centering\scriptsize\setlength{\tabcolsep}{3pt}",
        *(line for part in table.parts for line in _tabular(part)),
        rf"\caption{{{_latex(caption)}}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


FORMATS = {".md": as_markdown, ".csv": as_csv, ".tex": as_latex}
