"""What is wrong with a config, and where."""

from collections.abc import Iterable
from typing import NamedTuple

from ..errors import InputError

KeyPath = tuple[str | int, ...]
BY_SET, BY_SWEEP = 0, -1
"""In place of a line, for a value from the command line."""
_SHOWN_FAULTS = 30


class Fault(NamedTuple):
    path: KeyPath
    message: str
    """The problem, then its mend."""
    line: int | None = None

    def placed(self, source: str) -> str:
        """As `file:line: key: problem; mend`."""
        option = {None: "", BY_SET: " (--set)", BY_SWEEP: " (--sweep)"}
        place = source + option.get(self.line, f":{self.line}")
        return ": ".join(filter(None, (place, dotted(self.path), self.message)))


def shown(value: object) -> str:
    """A user's value, short and harmless enough to print."""
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "a mapping"
    text = "nothing" if value is None else str(value)
    text = text if text.isprintable() and text else repr(text)
    return text if len(text) <= 40 else text[:37] + "..."


def dotted(path: KeyPath) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{shown(part)}" for part in path)
    return "".join(parts).removeprefix(".")


class ConfigError(InputError):
    """Every fault that was found, one a line."""

    def __init__(self, source: str, faults: Iterable[Fault]) -> None:
        self.faults = sorted(dict.fromkeys(faults), key=lambda fault: fault.line or 0)
        lines = [fault.placed(source) for fault in self.faults[:_SHOWN_FAULTS]]
        if len(self.faults) > _SHOWN_FAULTS:
            lines.append(f"and {len(self.faults) - _SHOWN_FAULTS} more")
        super().__init__("\n".join(lines))
