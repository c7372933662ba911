"""Results as strict JSON files."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ..errors import InputError
from ..estimator.results.records import (
    FORMAT_VERSION,
    ComplexityResult,
    ConvergenceResult,
    EstimateResult,
)
from ..files import write_atomically

SavedResult = EstimateResult | ConvergenceResult | ComplexityResult
_KINDS: dict[str, Any] = {
    kind.kind: kind for kind in (EstimateResult, ConvergenceResult, ComplexityResult)
}
_UNKNOWNS = {"estimate": math.nan} | dict.fromkeys(
    ("rmse", "bias", "standard_error", "half_width"), math.inf
)


class ResultError(InputError):
    """The file is not a result that this version can open."""


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_strict(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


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


def to_json(results: SavedResult | list[SavedResult]) -> str:
    data = [asdict(r) for r in results] if isinstance(results, list) else asdict(results)
    return json.dumps(_strict(data), indent=1, allow_nan=False) + "\n"


def save_result(result: SavedResult, path: str | Path) -> None:
    write_atomically(Path(path), to_json(result))


def load_result(path: str | Path) -> SavedResult:
    mend = "give an estimate.json, convergence.json or complexity.json written by mlmc-smooth"
    try:
        data = json.loads(Path(path).read_bytes())
        if data["format_version"] > FORMAT_VERSION:
            raise ResultError(f"{path}: written by a newer mlmc-smooth; upgrade to open it")
        result: SavedResult = TypeAdapter(_KINDS[data["kind"]]).validate_python(
            _with_unknowns(data)
        )
    except ResultError:
        raise
    except OSError as error:
        raise ResultError(f"{path}: cannot be read ({error.strerror}); {mend}") from None
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise ResultError(f"{path}: {key}: {first['msg'].lower()}; the file is damaged") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ResultError(f"{path}: not a result; {mend}") from None
    return result
