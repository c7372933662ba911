"""Names as people misspell them. A suggestion mends a slip, and never changes the mathematics."""

import difflib
import unicodedata
from collections.abc import Collection

_LONGEST_NAME = 80  # characters compared for a suggestion, whose time grows with their square
_SHORT_NAME = 5  # letters; up to here, one that differs makes another function: sin, sign, sinh
_CLOSE = 0.85  # of a long function's name, which leaves room for a letter or two

GREEK_LETTERS = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_GREEKS_OF_FINANCE = ("vega", "vanna", "volga", "vomma", "charm")


def match_name(text: str, known: Collection[str]) -> str | None:
    """`text` itself, or the only known name that differs from it in letter case alone."""
    if text in known:
        return text
    alike = [candidate for candidate in known if candidate.casefold() == text.casefold()]
    return alike[0] if len(alike) == 1 else None


def _symbol(text: str) -> str | None:
    """The Greek letter that it is or spells, whatever its index."""
    stem = text.casefold().rstrip("_0123456789")
    is_symbol = stem in GREEK_LETTERS.values() or stem in _GREEKS_OF_FINANCE
    return stem if is_symbol else GREEK_LETTERS.get(stem)


def suggestion(text: str, known: Collection[str]) -> str:
    """A "did you mean" for a name that is not known, or else the list of those that are."""
    folded = {candidate.casefold(): candidate for candidate in known}
    if symbol := _symbol(text):
        close = [candidate for candidate in folded if _symbol(candidate) == symbol]
    else:
        close = difflib.get_close_matches(text.casefold()[:_LONGEST_NAME], folded, n=1)
    return f"did you mean {folded[close[0]]}?" if close else f"use one of: {', '.join(known)}"


def function_suggestion(text: str, known: Collection[str]) -> str:
    """Only for letters that were swapped, or for a long name that is nearly right."""
    typed = text.casefold()[:_LONGEST_NAME]
    close = [name for name in known if sorted(name) == sorted(typed) and name[0] == typed[0]]
    long = [name for name in known if len(name) > _SHORT_NAME]
    close += difflib.get_close_matches(typed, long, n=1, cutoff=_CLOSE)
    return f"did you mean {close[0]}?" if close else f"use one of: {', '.join(known)}"
