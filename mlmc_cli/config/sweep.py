"""`sweep:` and `--sweep`: keys with several values, and a document for each combination."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from copy import deepcopy
from itertools import pairwise, product
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from .document import Document, comma_message, parse_into
from .faults import BY_SET, BY_SWEEP, Fault, KeyPath, shown
from .overrides import Overrides, as_spelled, assign, entries_of, normal_key, plain
from .quantities.grid import GridRange, points_of
from .scalars import AS_COUNT
from .validation import known_keys, validated

MAX_POINTS = 1000
_KEY = "sweep"
_DIGITS = 12  # of a range's values, so that 0.3 is not 0.30000000000000004
_RANGE = "{start: 80, stop: 120, points: 9}"


class _Range(GridRange):
    points: Annotated[int, Field(ge=2, le=MAX_POINTS), AS_COUNT]


class Axis(NamedTuple):
    key: str
    """Dotted, as the user spelled it."""
    values: list[Any]
    line: int | None

    def fault(self, message: str) -> Fault:
        place = () if self.line == BY_SWEEP else (_KEY,)
        return Fault((*place, *self.key.split(".")), message, self.line)


def _split(text: str) -> list[str]:
    """At the commas outside brackets and quotes, so that `max(x, 0)` stays whole."""
    parts, depth = [""], 0
    for piece in re.findall(r"""'[^']*'|"[^"]*"|.""", text, re.DOTALL):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        if piece == "," and depth <= 0:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts[: len(parts) - (not parts[-1].strip())]]


def _from_text(document: Document, axis: Axis, text: str) -> Any:
    parts = _split(text)
    if "" in parts:
        document.faults.append(axis.fault("has two commas in a row; write null for no value"))
    for left, right in pairwise(parts):
        if re.fullmatch(r"[+-]?\d+", left) and re.fullmatch(r"0\d+", right):
            document.faults.append(axis.fault(comma_message(f"{left},{right}")))
    if re.fullmatch(r"[-+\d.eE]+(:|\.\.)[-+\d.eE:]+", text.strip()):
        document.faults.append(axis.fault(f"write a range as {_RANGE}"))
    path, line = axis.fault("").path, axis.line or BY_SWEEP
    values = [parse_into(document, part, path, line) for part in parts]
    return values[0] if len(values) == 1 and isinstance(values[0], list | dict) else values


def _is_range(value: Any) -> bool:
    keys = {key.lower() for key in value} if isinstance(value, dict) else set()
    return bool(keys & {"start", "stop"})


def _range(document: Document, axis: Axis, given: dict[str, Any]) -> list[float]:
    path = axis.fault("").path
    scratch = Document(document.source, lines={} if axis.line is None else {(): axis.line})
    keys = known_keys(scratch, path, given, GridRange.model_fields)
    span = validated(scratch, path, keys, _Range)
    document.faults += scratch.faults
    if span is None:
        return [math.nan]
    size = max(abs(span.start), abs(span.stop)) or 1.0
    decimals = _DIGITS - math.ceil(math.log10(size))
    return [round(value, decimals) + 0.0 for value in points_of(span)]


def _axis(document: Document, key: str, given: Any, line: int | None) -> Axis:
    axis = Axis(key, [], line)
    given = _from_text(document, axis, given) if isinstance(given, str) else given
    if _is_range(given):
        values = _range(document, axis, given)
    else:
        values = given if isinstance(given, list) else [given] * (given is not None)
    if normal_key(key)[0] == _KEY:
        document.faults.append(axis.fault("cannot be swept; name a key such as model.sigma"))
    elif not values:
        document.faults.append(axis.fault(f"has no values; give some, or a range as in {_RANGE}"))
    return axis._replace(values=values)


def _written(document: Document, path: KeyPath, entries: dict[str, Any]) -> Iterator[Axis]:
    """A key may be dotted, or nested as in the rest of the config."""
    for key, given in entries.items():
        if isinstance(given, dict) and not _is_range(given):
            yield from _written(document, (*path, key), given)
        else:
            dotted_key = ".".join(map(str, (*path[1:], key)))
            yield _axis(document, dotted_key, given, document.line_of((*path, key)))


def _in_the_file(document: Document, set_keys: Collection[tuple[str, ...]]) -> Iterator[Axis]:
    spelled = as_spelled(_KEY, document.data)
    entries = document.data.pop(spelled, None) or {}
    if not isinstance(entries, dict):
        mend = "write sweep: {model.sigma: [0.1, 0.2]}"
        document.complain((spelled,), f"found {shown(entries)}; {mend}")
        return
    axes = _written(document, (spelled,), entries)
    yield from (axis for axis in axes if normal_key(axis.key) not in set_keys)


def _given(document: Document, sweeps: Overrides) -> Iterator[Axis]:
    form = "KEY=V1,V2; write it like model.sigma=0.1,0.2"
    line = None if isinstance(sweeps, Mapping) else BY_SWEEP
    for key, values in entries_of(document, sweeps, BY_SWEEP, form):
        is_array = hasattr(values, "__array__")  # a pandas Series, for one
        yield _axis(document, key, plain(np.asarray(values) if is_array else values), line)


def take_sweep(document: Document, sweeps: Overrides, set_keys: Sequence[str]) -> list[Axis]:
    """Out of the document. `sweeps` replace its values for a key, and `set_keys` hold one still."""
    held = set(map(normal_key, set_keys))
    written, given = list(_in_the_file(document, held)), list(_given(document, sweeps))
    for axes in (written, given):
        keys = [normal_key(axis.key) for axis in axes]
        for position, axis in enumerate(axes):
            if keys[position] in held:
                document.faults.append(axis.fault("is both set and swept; leave out one of them"))
            elif keys[position] in keys[:position] and axis.line != BY_SET:
                document.faults.append(axis.fault("is swept twice; give all its values at once"))
    axes = list({normal_key(axis.key): axis for axis in (*written, *given)}.values())
    if (points := math.prod(len(axis.values) for axis in axes)) > MAX_POINTS:
        message = f"makes {points:,} points in all; use at most {MAX_POINTS:,}"
        document.faults.append(max(axes, key=lambda axis: len(axis.values)).fault(message))
    return axes


def point_documents(
    document: Document, axes: Sequence[Axis]
) -> Iterator[tuple[dict[str, Any], Document]]:
    """Each point's values and document. The last key changes fastest."""
    outer_first = sorted(axes, key=lambda axis: axis.key.count("."))
    for values in product(*(axis.values for axis in axes)):
        point = {axis.key: value for axis, value in zip(axes, values, strict=True)}
        own = deepcopy(document)
        own.swept = {normal_key(axis.key): axis.values for axis in axes}
        for axis in outer_first:
            assign(own, axis.key, point[axis.key], axis.line or BY_SET, is_text=False)
        yield point, own
