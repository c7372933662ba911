"""Results as strict JSON files, and as CSV."""

import io
import json
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ..errors import InputError
from ..estimator.results.records import FORMAT_VERSION, Result, SavedResult
from ..files import write_atomically
from .fits import FitResult
from .notebook import KINDS, Study, showable
from .rows import to_csv
from .sample_paths import SamplePaths
from .soundness import DamageError, sound, sound_fit
from .wording import printable

Saved = SavedResult | FitResult
_KINDS = KINDS | {FitResult.kind: FitResult}
_UNKNOWNS = {"estimate": math.nan} | dict.fromkeys(
    ("rmse", "bias", "standard_error", "half_width"), math.inf
)
_HEAD_BYTES = 1 << 16  # most results are shorter
_MEND = (
    "give an estimate.json, convergence.json, complexity.json or fit.json written by mlmc-smooth"
)


class ResultError(InputError):
    """The file is not a result that this version can open."""


class OtherFileError(ResultError):
    """The file is not a damaged result, but something else."""


def _strict(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if is_dataclass(value):
        return {field.name: _strict(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, dict):
        return {key: _strict(entry) for key, entry in value.items()}
    return list(map(_strict, value)) if isinstance(value, list | tuple) else value


def _with_unknowns(data: Any) -> Any:
    """Undo `_strict` for the keys that are always numbers."""
    if isinstance(data, list):
        return list(map(_with_unknowns, data))
    if not isinstance(data, dict):
        return data

    def filled(value: Any, unknown: float) -> Any:
        if isinstance(value, list):
            return [filled(entry, unknown) for entry in value]
        return unknown if value is None else value

    nested = {key: _with_unknowns(data[key]) for key in ("runs", "pointwise") if key in data}
    return (
        data | nested | {key: filled(data[key], v) for key, v in _UNKNOWNS.items() if key in data}
    )


def to_json(results: Saved | Sequence[Saved | None]) -> str:
    """None stands for a point of a sweep that was refused."""
    data, text = (
        _strict(results if isinstance(results, Result | FitResult) else list(results)),
        io.StringIO(),
    )
    json.dump(data, text, indent=1, allow_nan=False)  # piece by piece, since a list may be long
    return text.getvalue() + "\n"


def save_result(result: Saved | Sequence[Saved], path: str | Path) -> None:
    write_atomically(Path(path), to_json(result))


def save_csv(result: Saved | Sequence[SavedResult] | SamplePaths, path: str | Path) -> None:
    """The `records()` of a result, or those of several together."""
    shown: Any = result if isinstance(result, Result | FitResult | SamplePaths) else Study(result)
    write_atomically(Path(path), to_csv(shown.records()))


def _is_a_result(data: Any) -> bool:
    """Though it may be damaged. Checkpoints have a format version too."""
    return isinstance(data, dict) and len(data.keys() & {"format_version", "kind", "config"}) > 1


def _read(path: Path) -> Any:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise ResultError(f"{path}: cannot be read ({error.strerror}); {_MEND}") from None
    try:
        return json.loads(raw)
    except (ValueError, RecursionError) as error:
        if path.suffix.lower() != ".json":
            raise OtherFileError(f"{path}: not a result; {_MEND}") from None
        line = f":{error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise ResultError(f"{path}{line}: not a result, or one that is damaged; {_MEND}") from None


def _first_entry(path: Path) -> Any:
    """Of a list, which may take many megabytes, without reading the rest. None if there is none."""
    with suppress(OSError, RecursionError), path.open("rb") as stream:
        head = b""
        while more := stream.read(max(len(head), _HEAD_BYTES)):
            head += more
            text = head.decode(json.detect_encoding(head), errors="ignore")
            with suppress(ValueError):
                return json.JSONDecoder().raw_decode(text, text.index("{"))[0]
    return None


def has_the_problem_of(path: Path, result: Saved) -> bool:
    """Whether the file starts with a result of the same model, and quantity or data."""
    with suppress(LookupError, TypeError, AttributeError):
        saved = _first_entry(path)["config"]
        keys = "model", "quantity", "data", "fit"
        return all(saved.get(key) == result.config.get(key) for key in keys)
    return False


def first_result(path: Path) -> Any:
    """None if the file has none, or is damaged."""
    with suppress(ResultError):
        return _parsed(_first_entry(path), path)
    return None


@cache
def _adapter(kind: str) -> TypeAdapter[Any]:
    return TypeAdapter(_KINDS[kind])


def _is_a_type(part: str | int) -> bool:
    """Pydantic names the branch of a union as if it were a key."""
    return str(part).partition("[")[0] in ("float", "list")


def _damaged(path: Path, key: str, fault: str) -> ResultError:
    mend = "the file is damaged: restore it, or run the job again"
    return ResultError(f"{path}: {printable(key)}: {fault}; {mend}")


def _parsed(data: Any, path: Path, place: str = "") -> Any:
    if not _is_a_result(data):
        raise OtherFileError(f"{path}: not a result; {_MEND}")
    if not isinstance(version := data.get("format_version"), int):
        raise _damaged(path, f"{place}format_version", "missing, or not a whole number")
    if version > FORMAT_VERSION:
        raise ResultError(f"{path}: written by a newer mlmc-smooth; upgrade to open it")
    if (kind := str(data.get("kind"))) not in _KINDS:
        raise _damaged(path, f"{place}kind", f"is none of {', '.join(_KINDS)}")
    try:
        parsed = _adapter(kind).validate_python(_with_unknowns(data))
        return sound_fit(parsed) if isinstance(parsed, FitResult) else showable(sound(parsed))
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(str(part) for part in first["loc"] if not _is_a_type(part))
        raise _damaged(path, place + key, first["msg"].lower()) from None
    except DamageError as error:
        raise _damaged(path, place + error.args[0], error.args[1]) from None


def load_result(path: str | Path) -> Any:
    data = _read(Path(path))
    if isinstance(data, list) and any(map(_is_a_result, data)):
        raise ResultError(f"{path}: holds a list of results; open it with load_results")
    return _parsed(data, Path(path))


def load_results(path: str | Path) -> Study[Any]:
    """The list that a sweep or `--json` wrote, or one result as a list."""
    data = _read(path := Path(path))
    if not (isinstance(data, list) and any(data)):
        return Study([_parsed(data, path)])
    return Study(_parsed(entry, path, f"[{i}].") for i, entry in enumerate(data) if entry)
