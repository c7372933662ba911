"""Sample paths as users hold them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..estimator.problem.schemes import SCHEMES
from ..estimator.results.records import Paths
from .rows import Row
from .tables.formats import as_html
from .tables.table import Part, Table
from .wording import brief, figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _start(quantiles: Sequence[float]) -> str:
    return f"{quantiles[0]:.4g}" if quantiles[0] == quantiles[-1] else "drawn"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SamplePaths(Paths):
    """A few paths of each state, and its quantiles over time."""

    title: str
    thresholds: dict[str, float]
    """The quantity's, on a state that it compares with one."""

    def records(self) -> list[Row]:
        """Flat rows for `pandas.DataFrame`: one for each state at each time."""
        return [
            {"state": state, "t": time}
            | {f"quantile_{level:g}": v for level, v in zip(self.levels, quantiles, strict=True)}
            | {f"path_{number + 1}": value for number, value in enumerate(values)}
            for state, paths in self.paths.items()
            for time, quantiles, values in zip(
                self.times.tolist(), self.quantiles[state].tolist(), paths.tolist(), strict=True
            )
        ]

    def figure(self) -> "Figure":
        """A Matplotlib figure, without a file or a window."""
        from .figures.paths import draw  # Matplotlib takes longer to load than most runs

        return draw(self, self.title, self.thresholds)

    def table(self) -> Table:
        rows = [
            [brief(state), _start(bands[0]), *map(figure, bands[-1])]
            for state, bands in self.quantiles.items()
        ]
        rows += [
            [f"first time{f' {k + 1}' * (len(self.stopping_quantiles) > 1)}", ""]
            + ["after T" if math.isnan(time) else figure(time) for time in times]
            for k, times in enumerate(self.stopping_quantiles)
        ]
        note = (
            f"Quantiles at T = {self.times[-1]:g}, from {self.samples:,} paths of {self.steps:,} "
            f"steps ({SCHEMES[self.scheme].title}). They are a sketch, with no error bar; for one, "
            "estimate a quantile."
        )
        header = ["state", "start", *(f"{level:.0%}" for level in self.levels)]
        return Table(self.title, [Part(header, rows)], note, [])

    def _repr_html_(self) -> str:
        return as_html(self.table(), self.warnings)

    def __repr__(self) -> str:
        warned = f"; {len(self.warnings)} in .warnings" * bool(self.warnings)
        return f"<SamplePaths of {brief(', '.join(self.paths))}, to T = {self.times[-1]:g}{warned}>"
