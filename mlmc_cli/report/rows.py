"""Results as flat rows of unrounded figures, for CSV files and data frames."""

import csv
import io
import math
import re
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ..config.scalars import as_list
from ..config.swept_values import value_text
from ..estimator.results.records import (
    ComplexityResult,
    ConvergenceResult,
    EstimateResult,
    SavedResult,
)
from .labels import series_labels
from .wording import RATE_SYMBOLS, method_name, plane_states, point_heading

Row = dict[str, Any]
_BY_POINT = ("tol", "rmse", "bias", "standard_error")
_BY_RUN = ("cost", "total_cost", "single_level_cost", "unsmoothed_cost", "seconds")


def swept_fields(result: SavedResult) -> Row:
    return {k: value_text(v) if isinstance(v, list | dict) else v for k, v in result.sweep.items()}


def _head(result: SavedResult) -> Row:
    title = {"title": result.config["title"]} if "title" in result.config else {}
    return {"name": result.name} | title | swept_fields(result)


def _tail(result: SavedResult) -> Row:
    warnings = " ".join(result.warnings)
    return {"method": method_name(result.config), "seed": result.seed, "warnings": warnings}


def _places(result: EstimateResult) -> list[Row]:
    if not result.pointwise:
        return [{}]
    names = [f"at.{state}" for state in plane_states(result.config)] or [
        point_heading(result.config)
    ]
    return [dict(zip(names, as_list(point), strict=True)) for point in result.pointwise.grid]


def estimate_fields(result: EstimateResult) -> list[Row]:
    """For each point of its grid, or for its one value."""
    columns = {key: getattr(result, key) for key in ("estimate", "half_width", "reference")}
    columns |= {key: getattr(result.pointwise or result, key) for key in _BY_POINT}
    columns |= {key: getattr(result, key) for key in ("converged", *_BY_RUN)}
    if result.pointwise and result.pointwise.converged:
        columns["converged"] = result.pointwise.converged
    return [
        place | {key: v[i] if isinstance(v, list) else v for key, v in columns.items()}
        for i, place in enumerate(_places(result))
    ]


def rate_fields(result: ConvergenceResult | None) -> Row:
    fields: Row = {}
    for name in ("kurtosis", *RATE_SYMBOLS):
        fields[name] = result and getattr(result, name)
        fields[f"{name}_error"] = result and result.standard_errors[name]
    return fields


def exponent_fields(result: ComplexityResult | None) -> Row:
    return {key: result and getattr(result, key) for key in ("exponent", "exponent_error")}


def tightest_run(result: ComplexityResult) -> EstimateResult:
    """Of those that met their TOL, if any did."""
    return min(result.runs, key=lambda run: (not run.converged, run.tol))


def _details(result: SavedResult) -> list[Row]:
    if isinstance(result, EstimateResult):
        return estimate_fields(result)
    if isinstance(result, ComplexityResult):
        return [row | exponent_fields(result) for r in result.runs for row in estimate_fields(r)]
    rates = {k: v for k, v in rate_fields(result).items() if not k.startswith("kurtosis")}
    return [asdict(level) | rates for level in result.levels]


def summary_fields(result: SavedResult) -> list[Row]:
    if isinstance(result, EstimateResult):
        return estimate_fields(result)
    if isinstance(result, ComplexityResult):
        return [exponent_fields(result) | row for row in estimate_fields(tightest_run(result))]
    finest = {"finest_steps": result.levels[-1].steps, "seconds": result.seconds}
    return [rate_fields(result) | finest]


def rows_of(result: SavedResult) -> list[Row]:
    """One for each point of an estimate, each level, or each tolerance."""
    head, tail = _head(result), _tail(result)
    return [head | row | tail for row in _details(result)]


def summary_rows(results: Sequence[SavedResult]) -> list[Row]:
    """One for each result, or for each point of its curve."""
    rows = []
    for result, label in zip(results, series_labels(results), strict=True):
        head, tail = _head(result), {"label": label} | _tail(result)
        rows += [head | row | tail for row in summary_fields(result)]
    return rows


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that begins like a formula. An unknown number is empty."""
    if isinstance(value, str):
        return re.sub(r"^(?=\s*[-+=@]|[\t\r])", "'", value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_csv(rows: Sequence[Row]) -> str:
    columns = dict.fromkeys(key for row in rows for key in row)
    writer = csv.writer(stream := io.StringIO(), lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(key)) for key in columns] for row in rows)
    return stream.getvalue()
