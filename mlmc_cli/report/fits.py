"""A fit as users hold it."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

from ..config.models import MODELS
from ..estimator.results import fits
from ..estimator.results.records import NORMAL_95
from .rows import Row
from .tables.formats import as_html, as_text
from .tables.table import Part, Table
from .wording import UNDEFINED, UNKNOWN, beside, brief, figure, printable, with_error

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH = 80
_SMALL = 1e-3  # an estimate below this gets a power of ten, and only then do its errors
_MOST_CORRELATIONS = 9  # columns that fit across a terminal


def _interval(low: float, high: float, error: float) -> str:
    return f"{beside(low, error)} to {beside(high, error)}"


def _estimate_row(name: str, own: fits.Parameter) -> list[str]:
    if not (error := own.standard_error):
        state = (
            "on a bound" if own.is_on_a_bound else UNKNOWN if own.is_determined else "undetermined"
        )
        return [brief(name), figure(own.estimate), UNDEFINED, UNDEFINED, state]
    reach, plain_from = NORMAL_95 * error, 0 if abs(own.estimate) >= _SMALL else _SMALL
    numbers = (
        beside(each or math.nan, error, plain_from)
        for each in (own.estimate, error, own.robust_standard_error)
    )
    return [brief(name), *numbers, _interval(own.estimate - reach, own.estimate + reach, error)]


def _posterior_row(name: str, own: fits.Marginal) -> list[str]:
    deviation = own.standard_deviation
    mean = with_error(own.mean, own.simulation_error)
    return [brief(name), mean, beside(deviation, deviation), _interval(*own.interval, deviation)]


@dataclass(frozen=True, kw_only=True, repr=False)
class FitResult(fits.FitResult):
    """Estimates with their standard errors. Its fields are the keys of `fit.json`."""

    @property
    def title(self) -> str:
        model = self.config.get("model")
        kind = MODELS.get(str(model.get("name"))) if isinstance(model, dict) else None
        usual = f"{kind.title if kind else 'A model'} fitted to {self.rows_used:,} rows"
        return printable(str(self.config.get("title") or usual))

    def records(self) -> list[Row]:
        """Flat rows for `pandas.DataFrame`: one for each parameter."""
        keys = "log_likelihood log_likelihood_error aic bic rows_used rows_skipped converged seed"
        rows, whole = [], {key: getattr(self, key) for key in keys.split()}
        for (name, own), correlations in zip(
            self.parameters.items(), self.correlations, strict=True
        ):
            row = {"name": self.name, "parameter": name} | asdict(own)
            row |= {
                f"correlation_{k}": r for k, r in zip(self.parameters, correlations, strict=True)
            }
            if self.posterior:
                after = asdict(self.posterior.parameters[name])
                after["low"], after["high"] = after.pop("interval")
                row |= {f"posterior_{key}": value for key, value in after.items()}
            rows.append(row | whole)
        return rows

    def _correlations(self) -> Part:
        names = [*map(brief, self.parameters)]
        rows = [
            [
                name,
                *(UNDEFINED if r is None else f"{r:.2f}" for r in row[:i]),
                *[""] * (len(names) - 1 - i),
            ]
            for i, (name, row) in enumerate(zip(names, self.correlations, strict=True))
        ]
        return Part(["correlation", *names[:-1]], rows[1:])

    def facts(self) -> list[tuple[str, str]]:
        """Beside the table, each with its label."""
        value, error = self.log_likelihood, self.log_likelihood_error
        bar = f" ± {UNKNOWN}" if error is None else f" ± {max(error, 0.01):.2f}" * bool(error)
        height = UNKNOWN if value is None else f"{value:.2f}{bar}"
        height += f"; AIC {self.aic:.1f}, BIC {self.bic:.1f}" if self.aic is not None else ""
        method = f"{self.method}, exact"
        if self.levels:
            steps = dict.fromkeys(f"{level.steps:,}" for level in (self.levels[0], self.levels[-1]))
            share = self.simulation_error
            size = "an unknown share" if share is None else f"{share:.1%}"
            method = (
                f"{self.method}, in {' to '.join(steps)} steps a row. Its error and bias are "
                f"{size} of a standard error, and may be {self.tol:.1%}"
            )
        facts = [
            ("log-likelihood", height),
            ("rows", f"{self.rows_used:,} used, {self.rows_skipped:,} skipped"),
        ]
        facts.append(("transitions", method))
        if after := self.posterior:
            facts.append(
                (
                    "posterior",
                    f"{after.effective_sample_size:,.0f} effective draws of {after.samples:,}",
                )
            )
        return facts + [("converged", "NO")] * (not self.converged)

    def table(self) -> Table:
        header = ["parameter", "estimate", "standard error", "robust", "95% interval"]
        parts = [Part(header, [_estimate_row(*each) for each in self.parameters.items()])]
        parts += [self._correlations()] * (1 < len(self.parameters) <= _MOST_CORRELATIONS + 1)
        if self.posterior:
            rows = [_posterior_row(*each) for each in self.posterior.parameters.items()]
            parts.append(Part(["posterior", "mean", "deviation", "95% interval"], rows))
        note = " ".join(f"{label.capitalize()}: {text}." for label, text in self.facts())
        return Table(self.title, parts, note, self.records())

    def figure(self) -> "Figure":
        """The data, the residuals and the profiles, without a file or a window."""
        from .figures.fit import draw  # Matplotlib takes longer to load than most fits

        return draw(self, self.title)

    def posterior_figure(self) -> "Figure":
        """Each pair of parameters, if a `prior` was given."""
        from .figures.posterior import draw

        if not self.posterior:
            raise ValueError("this fit has no posterior; add prior: to its config")
        return draw(self, self.posterior, self.title)

    def _repr_html_(self) -> str:
        return as_html(self.table(), self.warnings)

    def __str__(self) -> str:
        return as_text(self.table(), _WIDTH)

    def __repr__(self) -> str:
        each = (
            f"{brief(k)} = {with_error(p.estimate, p.standard_error)}"
            for k, p in self.parameters.items()
        )
        notes = "; NOT converged" * (
            not self.converged
        ) + f"; {len(self.warnings)} in .warnings" * bool(self.warnings)
        return f"<FitResult {printable(self.name)}: {', '.join(each)}{notes}>"


def with_fits(tables: list[Table], results: Sequence[FitResult], title: str) -> Table:
    """One table of all. Several fits are set side by side, and then each gives its estimates."""
    if len(results) == 1:
        tables = [*tables, results[0].table()]
    elif results:
        rows = [
            [brief(r.name) + "†" * (not r.converged), f"{r.rows_used:,}", str(len(r.parameters))]
            + [UNKNOWN if v is None else f"{v:.1f}" for v in (r.log_likelihood, r.aic, r.bic)]
            for r in results
        ]
        parts = [Part(["fit", "rows", "parameters", "log-likelihood", "AIC", "BIC"], rows)]
        for result in results:
            (_, *header), own = result.table().parts[0]
            parts.append(Part([brief(result.name), *header], own))
        note = "On the same rows, a lower AIC or BIC is better."
        note += " † did not converge." * (not all(r.converged for r in results))
        tables = [*tables, Table("", parts, note, [row for r in results for row in r.records()])]
    return Table(
        printable(title) or tables[0].title,
        [part for table in tables for part in table.parts],
        " ".join(table.note for table in tables),
        [record for table in tables for record in table.records],
    )
