"""Output that survives a legacy code page, and a reader that has left."""

import codecs
import errno
import os
import unicodedata
from contextlib import suppress
from typing import Any, TextIO

SPELL_OUT = "mlmc-smooth"
"""An error handler for encoding: `alpha` where there is no α."""
_SIGNS = {
    "Δ": "d",
    "−": "-",
    "–": "-",
    "─": "-",
    "∝": "~",
    "±": "+-",
    "×": "x",
    "†": "!",
    "…": "...",
}
_SIGNS |= {"≥": ">=", "≤": "<=", "√": "sqrt", "²": "^2", "³": "^3", "⁻": "^-", "→": "->"}


def _spelled(letter: str) -> str:
    words = unicodedata.name(letter, "").split()
    if letter not in _SIGNS and words[:1] == ["GREEK"]:
        name = words[-1].lower().replace("lamda", "lambda")
        return name.title() if letter.isupper() else name
    plain = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _SIGNS.get(letter) or plain or f"\\u{ord(letter):04x}"


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


codecs.register_error(SPELL_OUT, _spell_out)


def as_shown(text: str, stream: TextIO) -> str:
    """As it will appear, so that columns can be measured."""
    encoding = stream.encoding or "utf-8"
    return text.encode(encoding, SPELL_OUT).decode(encoding)


class Unbreakable:
    """Once `head` has read enough, the rest is dropped, and the job still writes its files."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError as error:
            if not isinstance(error, BrokenPipeError) and error.errno != errno.EINVAL:  # Windows's
                raise
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())
        return len(text)

    def flush(self) -> None:
        """`write` has done so."""
