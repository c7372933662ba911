"""Results -> a table."""

from collections.abc import Sequence

from ...estimator.results.records import EstimateResult, SavedResult
from ..labels import given_title
from ..wording import printable
from .estimates import estimate_table
from .rates import RateRow, rate_table
from .table import Table

__all__ = ["RateRow", "Table", "build_table", "table_of"]


def build_table(
    rates: Sequence[RateRow],
    estimates: Sequence[EstimateResult],
    title: str = "",
    most_points: int | None = None,
) -> Table:
    """A curve of over `most_points` is thinned out, though not in the records."""
    tables = [rate_table(rates)] if rates else []
    tables += [estimate_table(estimates, most_points)] if estimates else []
    return Table(
        printable(title) or given_title([*(row.result for row in rates), *estimates]),
        [part for table in tables for part in table.parts],
        " ".join(table.note for table in tables),
        [record for table in tables for record in table.records],
    )


def table_of(
    results: Sequence[SavedResult], title: str = "", most_points: int | None = None
) -> Table:
    """With a row for each."""
    estimates = [result for result in results if isinstance(result, EstimateResult)]
    rates = [RateRow().including(r) for r in results if not isinstance(r, EstimateResult)]
    return build_table(rates, estimates, title, most_points)
