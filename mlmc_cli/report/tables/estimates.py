"""Estimates as a list; curves and sweeps of two keys as a grid."""

from collections.abc import Iterator, Sequence

from ...config.swept_values import value_text
from ...estimator.results.records import EstimateResult
from ..arrangement import arrange
from ..labels import key_name, series_labels, value_name
from ..rows import Row, estimate_fields, summary_rows
from ..wording import (
    UNDEFINED,
    beside,
    error_size,
    figure,
    point_heading,
    point_name,
    problem_name,
    with_error,
)
from .table import Part, Table, explained

_WIDTH = 80  # characters of a terminal, and about those of a page
_PLAIN_FROM = 1e-5  # a column reads better with one notation, while that is no wider
_MISSED = "†"
_Cells = dict[str, str]
"""A column of a grid, by the label of the row."""


def _estimate(row: Row) -> str:
    text = with_error(row["estimate"], row["half_width"], plain_from=_PLAIN_FROM)
    return text + _MISSED * (not row["converged"])


def _exact(row: Row) -> str:
    exact = row["reference"]
    return UNDEFINED if exact is None else beside(exact, row["half_width"], _PLAIN_FROM)


def _listed(corner: str, labels: Sequence[str], rows: Sequence[Row], is_timed: bool) -> Part:
    has_one_tol = len({row["tol"] for row in rows}) == 1  # the note gives it
    cells = [
        [
            label,
            _estimate(row),
            _exact(row),
            error_size(row["rmse"]),
            UNDEFINED if has_one_tol else f"{row['tol']:.3g}",
            figure(row["seconds"]) if is_timed else UNDEFINED,
        ]
        for label, row in zip(labels, rows, strict=True)
    ]
    return Part([corner, "estimate", "exact", "RMSE", "TOL", "seconds"], cells).without_blanks()


def _grid(corner: str, columns: dict[str, _Cells]) -> Iterator[Part]:
    """In as many parts as the width calls for."""
    labels = list(dict.fromkeys(label for cells in columns.values() for label in cells))
    widest = max(len(text) for head, cells in columns.items() for text in (head, *cells.values()))
    fit = max((_WIDTH - max(map(len, [corner, *labels]))) // (widest + 2), 1)
    for first in range(0, len(columns), fit):
        heads = list(columns)[first : first + fit]
        rows = [[label, *(columns[h].get(label, UNDEFINED) for h in heads)] for label in labels]
        yield Part([corner, *heads], rows).without_blanks()


def _labels(results: Sequence[EstimateResult]) -> list[str]:
    return series_labels(results) if len(results) > 1 else [problem_name(results[0].config)]


def _values(results: Sequence[EstimateResult]) -> Iterator[Part]:
    rows = [estimate_fields(result)[0] for result in results]
    if not (swept := arrange(results)):
        yield _listed("", _labels(results), rows, is_timed=True)
        return
    names = {value_text(value): value_name(swept.key, value) for value in swept.values}
    if len(set(names.values())) < len(names):  # long formulas that begin alike
        names = {text: f"{i + 1}. {name}" for i, (text, name) in enumerate(names.items())}
    labelled = [[names[value_text(value)] for value in line.values] for line in swept.lines]
    if len(swept.lines) == 1:
        yield _listed(key_name(swept.key), labelled[0], rows, is_timed=True)
        return
    columns = {
        line.label: {
            label: _estimate(estimate_fields(result)[0])
            for label, result in zip(labels, line.results, strict=True)
        }
        for line, labels in zip(swept.lines, labelled, strict=True)
    }
    yield from _grid(key_name(swept.key), columns)


def _curves(results: Sequence[EstimateResult], stride: int) -> Iterator[Part]:
    grids = [result.pointwise.grid[::stride] for result in results if result.pointwise]
    distinct = {value_text(point): point_name(point) for grid in grids for point in grid}
    name = point_name if len(set(distinct.values())) == len(distinct) else value_text
    points = [list(map(name, grid)) for grid in grids]
    rows = [estimate_fields(result)[::stride] for result in results]
    corner = " or ".join(dict.fromkeys(point_heading(result.config) for result in results))
    if len(results) == 1:
        yield _listed(corner, points[0], rows[0], is_timed=False)
        return
    columns = [
        dict(zip(p, map(_estimate, r), strict=True)) for p, r in zip(points, rows, strict=True)
    ]
    yield from _grid(corner, dict(zip(series_labels(results), columns, strict=True)))


def estimate_table(results: Sequence[EstimateResult], most_points: int | None) -> Table:
    values, curves = [r for r in results if not r.pointwise], [r for r in results if r.pointwise]
    longest = max((len(r.pointwise.grid) for r in results if r.pointwise), default=1)
    stride = -(-longest // (most_points or longest))
    parts = [*(_values(values) if values else ()), *(_curves(curves, stride) if curves else ())]
    records = summary_rows(results)
    tolerances = {record["tol"] for record in records}
    notes = [
        f"TOL is {min(tolerances):.3g}." * (len(tolerances) == 1),
        "An estimate's ± is its 95% interval.",
        explained(parts, {_MISSED: f"{_MISSED} did not meet its TOL."}),
        f"One point in {stride} is shown." * (stride > 1),
    ]
    return Table("", parts, " ".join(filter(None, notes)), records)
