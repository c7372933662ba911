"""The paper's table, for any results: measured rates and complexity, beside what it prints."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from ..config.experiment import build_experiment
from ..errors import InputError
from ..estimator.results.records import ComplexityResult, ConvergenceResult
from ..reference.paper import Printed, printed_figures
from .wording import RATE_SYMBOLS, UNDEFINED, beside, printable, series_names, with_error

_EQUAL_RATES = 0.15  # a fit on four levels cannot tell closer rates apart
_SAME_EXPERIMENT = ("model", "quantity", "scheme", "smoothing", "estimator")
TABLE_NOTE = (
    "κ_L is the kurtosis on the finest level, of step Δt; ± is a standard error; – is not "
    "resolved or not run. The class follows from the measured rates. The exponent is fitted to "
    "counted work over TOL. The estimate is that of the smallest TOL, with its 95% interval."
)


@dataclass(frozen=True)
class Row:
    convergence: ConvergenceResult | None = None
    complexity: ComplexityResult | None = None

    @property
    def result(self) -> ConvergenceResult | ComplexityResult:
        result = self.convergence or self.complexity
        assert result
        return result

    def including(self, result: ConvergenceResult | ComplexityResult, source: Path) -> "Row":
        for other in filter(None, (self.convergence, self.complexity)):
            if keys := [key for key in _SAME_EXPERIMENT if other.config[key] != result.config[key]]:
                raise InputError(
                    f"{source}: {keys[0]}: differs from that of the {other.kind} result beside "
                    "it; run both with the same settings, or keep them in separate folders"
                )
        changes: dict[str, Any] = {result.kind: result}
        return replace(self, **changes)


class Part(NamedTuple):
    header: list[str]
    rows: list[list[str]]


class Table(NamedTuple):
    title: str
    parts: list[Part]
    records: list[dict[str, Any]]
    """One flat record of unrounded figures per row."""


def complexity_class(alpha: float | None, beta: float | None, gamma: float | None) -> str | None:
    """Giles's theorem."""
    if beta is None or gamma is None:
        return None
    if abs(beta - gamma) <= _EQUAL_RATES:
        return "TOL^-2 log²"
    if beta > gamma:
        return "TOL^-2"
    return f"TOL^-{2 + (gamma - beta) / alpha:.1f}" if alpha and alpha > 0 else None


def _convergence_fields(result: ConvergenceResult | None) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name in ("kurtosis", *RATE_SYMBOLS):
        fields[name] = result and getattr(result, name)
        fields[f"{name}_error"] = result and result.standard_errors[name]
    return fields | {
        "class": complexity_class(*(fields[name] for name in RATE_SYMBOLS)),
        "finest_steps": result and result.levels[-1].steps,
        "finest_step": result and build_experiment(result.config).model.T / result.levels[-1].steps,
        "samples": result and result.levels[-1].samples,
    }


def _complexity_fields(result: ComplexityResult | None) -> dict[str, Any]:
    runs = sorted(
        (run for run in (result.runs if result else []) if run.converged), key=lambda r: r.tol
    )
    best = runs[0] if runs and isinstance(runs[0].estimate, float) else None
    return {
        "exponent": result and result.exponent,
        "exponent_error": result and result.exponent_error,
        "largest_tol": runs[-1].tol if runs else None,
        "smallest_tol": runs[0].tol if runs else None,
        "estimate": best and best.estimate,
        "half_width": best and best.half_width,
        "exact": best and best.reference,
    }


def _record(row: Row, label: str) -> dict[str, Any]:
    printed = printed_figures(row.result.config) or Printed()
    fields = _convergence_fields(row.convergence) | _complexity_fields(row.complexity)
    paper = {f"paper_{key}": value for key, value in printed._asdict().items()}
    return {"name": printable(row.result.name), "label": label} | fields | paper


def _power_of_ten(value: float | None) -> str:
    if value is None:
        return UNDEFINED
    power = math.floor(math.log10(value) + 1e-9)
    return f"{value / 10.0**power:.3g}e{power}"


def _rate_rows(record: dict[str, Any]) -> list[list[str]]:
    kurtosis = with_error(record["kurtosis"], record["kurtosis_error"])
    rates = [with_error(record[name], record[f"{name}_error"], decimals=2) for name in RATE_SYMBOLS]
    paper = [record[f"paper_{name}"] for name in Printed._fields]
    rows = [[record["label"], kurtosis, *rates, record["class"] or UNDEFINED]]
    return rows + [["  paper", *(entry or UNDEFINED for entry in paper)]] * any(paper)


def _run_row(record: dict[str, Any]) -> list[str]:
    tolerances = (_power_of_ten(record[key]) for key in ("largest_tol", "smallest_tol"))
    return [
        record["label"],
        f"T/{record['finest_steps']}" if record["finest_steps"] else UNDEFINED,
        _power_of_ten(record["samples"]),
        " to ".join(tolerances) if record["largest_tol"] else UNDEFINED,
        with_error(record["exponent"], record["exponent_error"], decimals=2),
        with_error(record["estimate"], record["half_width"]),
        UNDEFINED if record["exact"] is None else beside(record["exact"], record["half_width"]),
    ]


def _without_blanks(part: Part) -> Part:
    """Leave out the columns that hold nothing."""
    rows = part.rows
    kept = [i for i in range(len(part.header)) if any(row[i] != UNDEFINED for row in rows)]
    return Part([part.header[i] for i in kept], [[row[i] for i in kept] for row in rows])


def build_table(rows: Sequence[Row], title: str) -> Table:
    labels = series_names([row.result.name for row in rows], [row.result.config for row in rows])
    records = [_record(row, label) for row, label in zip(rows, labels, strict=True)]
    rates = Part(
        ["", "κ_L", *RATE_SYMBOLS.values(), "class"],
        [r for one in records for r in _rate_rows(one)],
    )
    runs = Part(
        ["", "Δt", "samples", "TOL", "exponent", "estimate", "exact"],
        list(map(_run_row, records)),
    )
    return Table(
        printable(title),
        [p for p in map(_without_blanks, (rates, runs)) if len(p.header) > 1],
        records,
    )
