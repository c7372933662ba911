"""The paper's table, for any results: measured rates and complexity, beside what it prints."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...config.experiment import build_experiment
from ...estimator.results.records import ComplexityResult, ConvergenceResult, EstimateResult
from ...reference.paper import Printed, printed_figures
from ..labels import problem_keys, series_labels
from ..rows import Row, exponent_fields, rate_fields, swept_fields, tightest_run
from ..wording import RATE_SYMBOLS, UNDEFINED, beside, figure, printable, times, with_error
from .table import Part, Table, explained

_EQUAL_RATES = 0.15  # a fit on four levels cannot tell closer rates apart
_SAME_EXPERIMENT = ("model", "quantity", "scheme", "smoothing", "estimator")
_NOTES = {
    "κ_L": "κ_L is the kurtosis on the finest level, of step Δt.",
    "β": "± on a rate is a standard error.",
    UNDEFINED: f"{UNDEFINED} is not resolved or not run.",
    "class": "The class follows from the measured rates.",
    "exponent": "The exponent is fitted to counted work over the TOL shown, ± a standard error.",
    "estimate": "The estimate is that of the smallest TOL, with its 95% interval.",
    "saving": "The saving is in counted work with pilots, over the dearest row at that TOL.",
}


@dataclass(frozen=True)
class RateRow:
    convergence: ConvergenceResult | None = None
    complexity: ComplexityResult | None = None

    @property
    def result(self) -> ConvergenceResult | ComplexityResult:
        result = self.convergence or self.complexity
        assert result
        return result

    @property
    def runs(self) -> dict[float, EstimateResult]:
        """Those that met their TOL."""
        return {r.tol: r for r in (self.complexity.runs if self.complexity else ()) if r.converged}

    def conflict(self, result: ConvergenceResult | ComplexityResult) -> str | None:
        """A key by which it is another experiment."""
        keys = (key for key in _SAME_EXPERIMENT if self.result.config[key] != result.config[key])
        return next(keys, None)

    def including(self, result: ConvergenceResult | ComplexityResult) -> "RateRow":
        changes: dict[str, Any] = {result.kind: result}
        return replace(self, **changes)


def complexity_class(alpha: float | None, beta: float | None, gamma: float | None) -> str | None:
    """Giles's theorem."""
    if beta is None or gamma is None:
        return None
    if abs(beta - gamma) <= _EQUAL_RATES:
        return "TOL^-2 log²"
    if beta > gamma:
        return "TOL^-2"
    return f"TOL^-{2 + (gamma - beta) / alpha:.1f}" if alpha and alpha > 0 else None


def _convergence_fields(result: ConvergenceResult | None) -> Row:
    fields = rate_fields(result)
    return fields | {
        "class": complexity_class(*(fields[name] for name in RATE_SYMBOLS)),
        "finest_steps": result and result.levels[-1].steps,
        "finest_step": result and build_experiment(result.config).model.T / result.levels[-1].steps,
        "samples": result and result.levels[-1].samples,
    }


def _complexity_fields(row: RateRow) -> Row:
    result = row.complexity
    fitted = (result and result.fitted_tolerances) or list(row.runs)
    best = tightest_run(result) if result and row.runs else None
    best = None if best and best.pointwise else best
    return exponent_fields(result) | {
        "largest_tol": max(fitted, default=None),
        "smallest_tol": min(fitted, default=None),
        "estimate": best and best.estimate,
        "half_width": best and best.half_width,
        "exact": best and best.reference,
    }


def _saving_fields(rows: Sequence[RateRow]) -> list[Row]:
    """Among the methods for one problem, at the smallest TOL that all of them met."""
    fields: list[Row] = [dict.fromkeys(("equal_tol", "work", "seconds", "saving")) for _ in rows]
    rivals: dict[str, list[int]] = defaultdict(list)
    for position, row in enumerate(rows):
        rivals[repr(problem_keys(row.result.config))] += [position] * bool(row.runs)
    for group in (group for group in rivals.values() if len(group) > 1):
        if shared := set.intersection(*(set(rows[i].runs) for i in group)):
            runs = {i: rows[i].runs[min(shared)] for i in group}
            dearest = max(run.total_cost for run in runs.values())
            for i, run in runs.items():
                figures = run.tol, run.total_cost, run.seconds, dearest / run.total_cost
                fields[i] = dict(zip(fields[i], figures, strict=True))
    return fields


def _record(row: RateRow, label: str) -> Row:
    printed = printed_figures(row.result.config) or Printed()
    fields = _convergence_fields(row.convergence) | _complexity_fields(row)
    paper = {f"paper_{key}": value for key, value in printed._asdict().items()}
    named = {"name": printable(row.result.name), "label": label}
    return named | swept_fields(row.result) | fields | paper


def _power_of_ten(value: float | None) -> str:
    if value is None:
        return UNDEFINED
    power = math.floor(math.log10(value) + 1e-9)
    return f"{value / 10.0**power:.3g}e{power}"


def _rate_rows(record: Row) -> Iterator[list[str]]:
    if record["finest_steps"]:
        kurtosis = with_error(record["kurtosis"], record["kurtosis_error"])
        rates = [with_error(record[r], record[f"{r}_error"], decimals=2) for r in RATE_SYMBOLS]
        yield [record["label"], kurtosis, *rates, record["class"] or UNDEFINED]
        yield ["  paper", *(record[f"paper_{name}"] or UNDEFINED for name in Printed._fields)]


def _run_row(record: Row) -> list[str]:
    tolerances = (_power_of_ten(record[key]) for key in ("largest_tol", "smallest_tol"))
    steps = record["finest_steps"]
    return [
        record["label"],
        f"T/{steps}" if steps else UNDEFINED,
        _power_of_ten(record["samples"]),
        " to ".join(tolerances) if record["largest_tol"] else UNDEFINED,
        with_error(record["exponent"], record["exponent_error"], decimals=2),
        UNDEFINED if steps else record["paper_complexity"] or UNDEFINED,
        with_error(record["estimate"], record["half_width"]),
        UNDEFINED if record["exact"] is None else beside(record["exact"], record["half_width"]),
    ]


def _saving_row(record: Row) -> list[str]:
    sizes = _power_of_ten(record["equal_tol"]), _power_of_ten(record["work"])
    return [record["label"], *sizes, figure(record["seconds"]), times(record["saving"])]


def rate_table(rows: Sequence[RateRow]) -> Table:
    labels = series_labels([row.result for row in rows])
    records = [
        _record(row, label) | saving
        for row, label, saving in zip(rows, labels, _saving_fields(rows), strict=True)
    ]
    rates = [cells for record in records for cells in _rate_rows(record)]
    runs = ["", "Δt", "samples", "TOL", "exponent", "paper", "estimate", "exact"]
    whole = (
        Part(["", "κ_L", *RATE_SYMBOLS.values(), "class"], rates),
        Part(runs, list(map(_run_row, records))),
        Part(["", "at TOL", "work", "seconds", "saving"], list(map(_saving_row, records))),
    )
    parts = [part for part in map(Part.without_blanks, whole) if part.rows]
    return Table("", parts, explained(parts, _NOTES), records)
