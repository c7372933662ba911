"""What the points of a sweep make of its values, and the faults that they find."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from ..estimator.problem.spelling import suggestion
from .document import Document
from .faults import Fault, shown
from .overrides import find, normal_key
from .sweep import Axis

Values = Mapping[str, Any]
"""By dotted key."""


def typed(value: Any) -> Any:
    """A formula that is a plain number, such as a discount rate, as that number."""
    if isinstance(value, str) and re.fullmatch(r"[-+\d.eE]+", value):
        with suppress(ValueError):
            return number if math.isfinite(number := float(value)) else value
    return value


def values_as_read(config: dict[str, Any], values: Values) -> dict[str, Any]:
    """`1e2` as 100.0 and `Euler` as euler. A setting that is left open is `auto`.

    A table's file keeps its name, though the config holds its numbers instead.
    """
    read = {
        key: given if normal_key(key)[-1] == "file" else typed(find(config, key)[1])
        for key, given in values.items()
    }
    return {key: "auto" if v is None and "." not in key else v for key, v in read.items()}


def value_text(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {value_text(entry)}' for key, entry in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return "none" if value is None else value if isinstance(value, str) else json.dumps(value)


def point_text(values: Values) -> str:
    return ", ".join(f"{key} = {shown(value_text(value))}" for key, value in values.items())


def merged_faults(by_point: Sequence[tuple[Values, Sequence[Fault]]]) -> list[Fault]:
    """Each once. One that only some points have names the first, unless it lies in a swept key."""
    places: dict[Fault, list[Values]] = defaultdict(list)
    for values, faults in by_point:
        for fault in faults:
            places[fault].append(values)
    merged = []
    for fault, points in places.items():
        is_swept = normal_key(".".join(map(str, fault.path))) in map(normal_key, points[0])
        if len(points) < len(by_point) and not is_swept:
            fault = fault._replace(message=f"{fault.message} (at {point_text(points[0])})")
        merged.append(fault)
    return merged


def _words_in(part: Any) -> set[str]:
    if isinstance(part, dict | list):
        return set().union(*map(_words_in, part.values() if isinstance(part, dict) else part))
    return set(re.findall(r"[^\W\d]\w*", part.casefold())) if isinstance(part, str) else set()


def check_axes(document: Document, axes: Sequence[Axis]) -> None:
    """A misspelt parameter would be a new one that nothing reads, and all points would agree."""
    _, declared = find(document.data, "model.parameters")
    words = _words_in([document.data, [axis.values for axis in axes]])
    for axis in axes:
        *parents, last = normal_key(axis.key)
        if parents == ["model", "parameters"] and last.casefold() not in words:
            used = [name for name in declared or () if name.casefold() in words]
            mend = suggestion(last, used) if used else "use it in one, or sweep another key"
            document.faults.append(axis.fault(f"no formula reads {shown(last)}; {mend}"))
