"""`--set KEY=VALUE`: changes to a document before it is validated."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..estimator.problem.spelling import match_name
from .document import Document, parse_into
from .faults import Fault, KeyPath, shown
from .keys import ALIASES

Overrides = Sequence[str] | Mapping[str, Any]
_USERS_NAMES = ("states", "parameters", "drift", "diffusion")


def plain(value: Any) -> Any:
    """A deep copy of Python data, in the types that a file would give."""
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [plain(entry) for entry in value] if isinstance(value, list | tuple) else value


def _as_spelled(key: str, mapping: dict[str, Any], path: KeyPath) -> str:
    if not (path and str(path[-1]).lower() in _USERS_NAMES):
        for spelled in mapping:
            if ALIASES.get(spelled.lower(), spelled.lower()) == ALIASES.get(
                key.lower(), key.lower()
            ):
                return spelled
    return match_name(key, mapping) or key


def _assign(document: Document, dotted_key: str, value: Any, is_text: bool) -> None:
    *parents, last = (part.strip() for part in dotted_key.split("."))
    mapping, path = document.data, KeyPath()
    for part in parents:
        path += (key := _as_spelled(part, mapping, path),)
        if mapping.get(key) is None:
            mapping[key], document.lines[path] = {}, 0
        if not isinstance(mapping := mapping[key], dict):
            message = f"has no keys inside, so {shown(dotted_key)} cannot be set; set it as a whole"
            document.faults.append(Fault(path, message, 0))
            return
    path += (key := _as_spelled(last, mapping, path),)
    document.lines = {p: line for p, line in document.lines.items() if p[: len(path)] != path}
    document.lines[path] = 0
    mapping[key] = parse_into(document, value, path, line=0) if is_text else plain(value)


def apply_overrides(document: Document, overrides: Overrides) -> None:
    if isinstance(overrides, Mapping):
        for key, value in overrides.items():
            _assign(document, key, value, is_text=False)
        return
    for override in overrides:
        key, equals, text = override.partition("=")
        if equals and key.strip():
            _assign(document, key, text, is_text=True)
        else:
            message = f"{shown(override)} is not KEY=VALUE; write it like model.sigma=0.3"
            document.faults.append(Fault((), message, 0))
