"""The results that users hold: the estimator's records, with ways to show themselves."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

from ..estimator.results import records
from ..estimator.results.records import SavedResult
from .labels import series_labels, shared_title
from .rows import Row, rows_of, summary_rows
from .tables import table_of
from .tables.formats import as_html, as_text
from .wording import RATE_SYMBOLS, SHOWN_POINTS, first_of, printable, with_error

if TYPE_CHECKING:
    from matplotlib.figure import Figure

AnyResult = TypeVar("AnyResult", bound=SavedResult)
_WIDTH = 80
_NAMED_PLACES = 3  # of a warning; more are counted


def gathered_warnings(results: Sequence[SavedResult]) -> list[str]:
    """Each once, with the results that it is about unless that is all of them."""
    places: dict[str, list[str]] = {}
    for result, label in zip(results, series_labels(results), strict=True):
        for warning in dict.fromkeys(result.warnings):
            places.setdefault(warning, []).append(label)
    gathered = []
    for warning, labels in places.items():
        where = f"At {first_of(labels, _NAMED_PLACES)}: " * (len(labels) < len(results))
        gathered.append(where + warning)
    return gathered


def _html(results: Sequence[SavedResult]) -> str:
    table = table_of(results, shared_title(results), SHOWN_POINTS)
    return as_html(table, gathered_warnings(results))


def _figure(results: Sequence[SavedResult]) -> "Figure":
    from .figures import figure_of  # Matplotlib takes longer to load than most runs

    return figure_of(results)


class _Shown:
    def records(self) -> list[Row]:
        """Flat rows for `pandas.DataFrame`: one for each point, level or tolerance."""
        return rows_of(cast(SavedResult, self))

    def figure(self) -> "Figure":
        """A Matplotlib figure, without a file or a window."""
        return _figure([cast(SavedResult, self)])

    def _gist(self) -> str:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return _html([cast(SavedResult, self)])

    def __repr__(self) -> str:
        result = cast(SavedResult, self)
        warned = f"; {len(result.warnings)} in .warnings" * bool(result.warnings)
        return f"<{type(self).__name__} {printable(result.name)}: {self._gist()}{warned}>"


@dataclass(frozen=True, kw_only=True, repr=False)
class EstimateResult(_Shown, records.EstimateResult):
    """One answer, or a curve of them. Its fields are the keys of `estimate.json`."""

    def _gist(self) -> str:
        if isinstance(self.estimate, list) or isinstance(self.half_width, list):
            value = f"{len(self.records())} points"
        else:
            value = f"{with_error(self.estimate, self.half_width)} (95%)"
        return f"{value}, {'meets' if self.converged else 'MISSES'} TOL {self.tol:.3g}"


@dataclass(frozen=True, kw_only=True, repr=False)
class ConvergenceResult(_Shown, records.ConvergenceResult):
    """Levels and their rates. Its fields are the keys of `convergence.json`."""

    def _gist(self) -> str:
        return ", ".join(
            f"{symbol} = {with_error(getattr(self, name), self.standard_errors[name], 2)}"
            for name, symbol in RATE_SYMBOLS.items()
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class ComplexityResult(_Shown, records.ComplexityResult):
    """An estimate for each tolerance. Its fields are the keys of `complexity.json`."""

    def _gist(self) -> str:
        met = f"{sum(run.converged for run in self.runs)} of {len(self.runs)} tolerances met"
        return f"exponent {with_error(self.exponent, self.exponent_error, 2)}, {met}"


KINDS: dict[str, Any] = {k.kind: k for k in (EstimateResult, ConvergenceResult, ComplexityResult)}


def showable(result: SavedResult) -> Any:
    entries = {field.name: getattr(result, field.name) for field in fields(result)}
    runs = {"runs": list(map(showable, entries["runs"]))} if "runs" in entries else {}
    return KINDS[result.kind](**entries | runs)


class Study(list[AnyResult], Generic[AnyResult]):
    """A list of results that shows them together, by what differs between them."""

    def records(self) -> list[Row]:
        """Flat rows for `pandas.DataFrame`: one for each result, or for each point of a curve."""
        return summary_rows(self) if self else []

    def figure(self) -> "Figure":
        """A Matplotlib figure, without a file or a window."""
        return _figure(self)

    def _repr_html_(self) -> str | None:
        return _html(self) if self else None

    def __str__(self) -> str:
        return as_text(table_of(self, most_points=SHOWN_POINTS), _WIDTH) if self else repr(self)

    def __repr__(self) -> str:
        missed = sum(map(records.misses_its_tolerance, self))
        gist = f": {shared_title(self)}" if self else ""
        return f"<Study of {len(self)} results{gist}{f'; {missed} MISS their TOL' * bool(missed)}>"
