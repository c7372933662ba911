"""A table as booktabs LaTeX that pdfLaTeX compiles, whatever a user named."""

import re
import unicodedata

from ..wording import typeset
from .table import Part, Table

_PAGE_ROWS = 55  # a float of more would run off the page
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_CAPITALS = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P Sigma T Upsilon Phi X Psi Omega"
_LATIN = "ss o O ae AE oe OE l L i"
_SYMBOLS = (
    dict(zip("αβγδεζηθικλμνξοπρςστυφχψω", _GREEK.split(), strict=True))
    | dict(zip("ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ", _CAPITALS.split(), strict=True))
    | {"±": "pm", "≥": "geq", "≤": "leq", "×": "times", "·": "cdot", "−": "-", "†": "dagger"}
    | {"∞": "infty", "√": "surd", "≈": "approx", "→": "to", "∂": "partial", "≠": "neq"}
)
_LETTERS = (
    {letter: "$" + "\\" * (len(name) > 1) + name + "$" for letter, name in _SYMBOLS.items()}
    | {letter: "\\" + letter for letter in "&%$#_{}"}
    | {letter: rf"\{name}{{}}" for letter, name in zip("ßøØæÆœŒłŁı", _LATIN.split(), strict=True)}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",  # after \\ or a rule, a bracket or a star would be read as an argument
        "*": "{*}",
        "–": "--",
        "—": "---",
        "…": r"\dots{}",
        "€": r"\texteuro{}",
        "£": r"\pounds{}",
        "°": r"\textdegree{}",
        "‘": "`",
        "’": "'",
        "“": "``",
        "”": "''",
    }
)
_ACCENTS = {
    unicodedata.lookup(f"COMBINING {name}"): command
    for name, command in {
        "GRAVE ACCENT": "`",
        "ACUTE ACCENT": "'",
        "CIRCUMFLEX ACCENT": "^",
        "TILDE": "~",
        "MACRON": "=",
        "BREVE": "u",
        "DOT ABOVE": ".",
        "DIAERESIS": '"',
        "RING ABOVE": "r",
        "DOUBLE ACUTE ACCENT": "H",
        "CARON": "v",
        "DOT BELOW": "d",
        "CEDILLA": "c",
        "OGONEK": "c",  # the default fonts have no ogonek, and a cedilla is the nearest
    }.items()
}
_SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}
_PHRASES = {
    r"κ_L": r"$\\kappa_L$",
    r"TOL\^(-[\d.]+) log²": r"$\\mathrm{TOL}^{\1}\\log^2\\mathrm{TOL}$",
    r"TOL\^(-[\d.]+)": r"$\\mathrm{TOL}^{\1}$",
    r"(?<![\w.])1e\+?(-?)0?(\d+)\b": r"$10^{\1\2}$",
    r"(?<![\w.])([\d.]+)e\+?(-?)0?(\d+)\b": r"$\1{\\cdot}10^{\2\3}$",
    r"(?<=\d)\)e\+?(-?)0?(\d+)\b": r")${\\cdot}10^{\1\2}$",
    r"^  ": r"\\quad ",
}
_OUR_LABEL = re.compile(r"κ_L|  \w+|(\w+ = )?-?\d(\.\d+)?e[+-]\d{2,3}")


def _letter(letter: str) -> str:
    """One that the default fonts lack would stop pdfLaTeX, so it is given by its code."""
    if letter in _LETTERS or letter.isascii():
        return _LETTERS.get(letter, letter)
    if (parts := unicodedata.normalize("NFKD", letter)) == letter:
        return f"{{[}}U+{ord(letter):04X}]"
    text = ""
    for part in parts:
        text = f"\\{_ACCENTS[part]}{{{text}}}" if part in _ACCENTS else text + _letter(part)
    script = _SCRIPTS.get(unicodedata.decomposition(letter).partition(" ")[0])
    return f"{script}{{{text}}}" if script else text


def _escaped(text: str, phrases: dict[str, str]) -> str:
    for pattern, template in phrases.items():
        if match := re.search(pattern, text):
            before, after = text[: match.start()], text[match.end() :]
            return _escaped(before, phrases) + match.expand(template) + _escaped(after, phrases)
    return "".join(map(_letter, text))


def _latex(text: str, phrases: dict[str, str] = _PHRASES) -> str:
    return _escaped(typeset(unicodedata.normalize("NFC", text)), phrases)


def _label(text: str) -> str:
    """It may be a user's title or formula, in which `12e34` is no number."""
    return _latex(text, _PHRASES if _OUR_LABEL.fullmatch(text) else {})


def _body(part: Part, after_header: str) -> list[str]:
    figures = ([_label(label), *map(_latex, cells)] for label, *cells in part.rows)
    header, *rows = (" & ".join(row) + r" \\" for row in (map(_label, part.header), *figures))
    return [r"\toprule", header, r"\midrule" + after_header, *rows, r"\bottomrule"]


def _columns(part: Part) -> str:
    return f"{{@{{}}l{'r' * (len(part.header) - 1)}@{{}}}}"


def _float(table: Table, caption: str) -> list[str]:
    lines = [r"% Needs \usepackage{booktabs}.", r"\begin{table}"]
    lines.append(r"\centering\scriptsize\setlength{\tabcolsep}{3pt}")
    for part in table.parts:
        lines.append(r"\makebox[\linewidth]{%")  # a wide table overhangs evenly
        lines += [r"\begin{tabular}" + _columns(part), *_body(part, "")]
        lines.append(r"\end{tabular}}\par\medskip")
    return [*lines, caption, r"\end{table}"]


def _over_pages(table: Table, caption: str) -> list[str]:
    lines = [r"% Needs \usepackage{booktabs,longtable}.", r"{\scriptsize"]
    for part in table.parts:
        # Every longtable counts itself, but these are one table.
        opening = [r"\addtocounter{table}{-1}"] * (part is not table.parts[0])
        closing = [caption] * (part is table.parts[-1])
        lines += [*opening, r"\begin{longtable}" + _columns(part), *_body(part, r"\endhead")]
        lines += [*closing, r"\end{longtable}"]
    return [*lines, "}"]


def as_latex(table: Table) -> str:
    title = re.sub(r"^Table \d+\. ", "", table.title).rstrip(".")  # LaTeX numbers it
    caption = rf"\caption{{{f'{_latex(title, {})}. ' * bool(title)}{_latex(table.note)}}}"
    is_long = sum(len(part.rows) + 2 for part in table.parts) > _PAGE_ROWS
    return "\n".join((_over_pages if is_long else _float)(table, caption)) + "\n"
