"""`--set KEY=VALUE`: changes to a document before it is validated."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..estimator.problem.spelling import match_name
from .document import Document, parse_into
from .faults import BY_SET, Fault, KeyPath, shown
from .keys import ALIASES

Overrides = Sequence[str] | Mapping[str, Any]
_USERS_NAMES = ("states", "parameters", "drift", "diffusion")


def plain(value: Any) -> Any:
    """A deep copy of Python data, in the types that a file would give."""
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [plain(entry) for entry in value] if isinstance(value, list | tuple | range) else value


def _parts(dotted_key: str) -> list[str]:
    return [part.strip() for part in dotted_key.split(".")]


def _normal(key: str, parents: KeyPath) -> str:
    """Our keys have many spellings; letter case can part two names of the user's."""
    if parents and str(parents[-1]).lower() in _USERS_NAMES:
        return key
    return ALIASES.get(key.lower(), key.lower().replace("-", "_"))


def normal_key(dotted_key: str) -> tuple[str, ...]:
    """Equal for all spellings of one key."""
    parts = _parts(dotted_key)
    return tuple(_normal(part, tuple(parts[:i])) for i, part in enumerate(parts))


def as_spelled(key: str, mapping: Mapping[str, Any], path: KeyPath = ()) -> str:
    alike = (spelled for spelled in mapping if _normal(spelled, path) == _normal(key, path))
    return next(alike, None) or match_name(key, mapping) or key


def find(config: Any, dotted_key: str) -> tuple[KeyPath, Any]:
    """The key as the config spells it, and its value, or None."""
    path = KeyPath()
    for part in _parts(dotted_key):
        mapping = config if isinstance(config, dict) else {}
        path += (key := as_spelled(part, mapping, path),)
        config = mapping.get(key)
    return path, config


def assign(document: Document, dotted_key: str, value: Any, line: int, is_text: bool) -> None:
    """Faults in the value will be placed at `line`."""
    *parents, last = _parts(dotted_key)
    mapping, path = document.data, KeyPath()
    for part in parents:
        path += (key := as_spelled(part, mapping, path),)
        if mapping.get(key) is None:
            mapping[key], document.lines[path] = {}, line
        if not isinstance(mapping := mapping[key], dict):
            message = f"has no keys inside, so {shown(dotted_key)} cannot be set; set it as a whole"
            document.faults.append(Fault(path, message, line))
            return
    path += (key := as_spelled(last, mapping, path),)
    document.lines = {p: old for p, old in document.lines.items() if p[: len(path)] != path}
    document.lines[path] = line
    mapping[key] = parse_into(document, value, path, line) if is_text else plain(value)


def entries_of(
    document: Document, options: Overrides, line: int, form: str
) -> Iterator[tuple[str, Any]]:
    """Keys and values. `form` shows how to write an option."""
    if isinstance(options, Mapping):
        yield from options.items()
        return
    for option in options:
        key, equals, text = option.partition("=")
        if equals and key.strip():
            yield key.strip(), text
        else:
            document.faults.append(Fault((), f"{shown(option)} is not {form}", line))


def apply_overrides(document: Document, overrides: Overrides) -> list[str]:
    """Return the keys that were set."""
    form = "KEY=VALUE; write it like model.sigma=0.3"
    entries = list(entries_of(document, overrides, BY_SET, form))
    for key, value in entries:
        assign(document, key, value, BY_SET, is_text=not isinstance(overrides, Mapping))
    return [key for key, _ in entries]
