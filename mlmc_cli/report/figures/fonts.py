"""Letters that the usual font lacks are taken from any other that is installed."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.text import Text

_PLACEHOLDERS = "last resort", "lastresort"  # fonts that have a box for every letter


def _families() -> Iterator[str]:
    """Only TrueType files, since a PDF embeds its fonts as such."""
    usable = (font for font in fontManager.ttflist if font.fname.lower().endswith((".ttf", ".ttc")))
    names = sorted({font.name for font in usable if font.style == "normal"})
    return (name for name in names if not name.lower().lstrip(".").startswith(_PLACEHOLDERS))


def _has(family: str, letter: str) -> bool:
    with suppress(OSError, RuntimeError, ValueError):  # it may have been removed, or be damaged
        file = findfont(FontProperties(family=[family]), fallback_to_default=False)
        return bool(get_font(file).get_char_index(ord(letter)))
    return False


@cache
def _family_for(letter: str) -> str | None:
    return next((each for each in ("sans-serif", *_families()) if _has(each, letter)), None)


def lend_letters(figure: Figure) -> set[str]:
    """Give each text the fonts that it needs, and return the letters that none has."""
    missing = set[str]()
    for text in figure.findobj(Text):
        found = {c: _family_for(c) for c in text.get_text() if not c.isascii()}
        missing |= {letter for letter, family in found.items() if family is None}
        text.set_fontfamily(
            list(dict.fromkeys([*text.get_fontfamily(), *filter(None, found.values())]))
        )
    return missing
