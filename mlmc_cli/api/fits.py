"""The `fit` job: a config and its data in, a result out."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from ..config.fit.fitting import Fitting, read_fitting
from ..config.overrides import Overrides, find
from ..estimator.execution.executor import ExecutorError
from ..estimator.execution.journal import Journal
from ..estimator.execution.pool import Pool
from ..estimator.problem.observations import UnreachableError
from ..estimator.results import fits
from ..report.fit_warnings import fit_warnings
from ..report.fits import FitResult
from .execution import Execution, Workers, checkpoint_path
from .jobs import check_positive, versions
from .sources import Source, as_document

SHARE = 0.025
"""Of a standard error, that the simulation may add. Four times that is still only a tenth."""
_SHOWN_ROWS = 2000


def as_fitting(source: Source, overrides: Overrides = (), data: Any = None) -> Fitting:
    if isinstance(source, Mapping):
        path, given = find(dict(source), "data.file")
        if not (given is None or isinstance(given, str)):
            (section, key), file = (
                map(str, path),
                os.fspath(given) if isinstance(given, os.PathLike) else None,
            )
            source = {**source, section: source[section] | {key: file}}
            data = given if data is None and not file else data
    return read_fitting(*as_document(source), overrides, data)


@contextmanager
def _journal(fitting: Fitting, execution: Execution) -> Iterator[Journal]:
    path = checkpoint_path(execution)
    identity = {key: fitting.config[key] for key in ("model", "fit", "seed")}
    identity["the data's digest"] = fitting.problem.observations.digest
    journal = Journal(path, identity, execution.tell)
    if execution.resume and path and path.exists():
        journal.load()
    try:
        yield journal
    except (KeyboardInterrupt, ExecutorError) as error:
        if journal.save():
            error.add_note(f"The work so far is in {path}; go on with --resume.")
        raise


def _described(found: fits.FitResult, fitting: Fitting) -> FitResult:
    """In the config's own names."""

    def renamed(by_name: dict[str, Any]) -> dict[str, Any]:
        return {key: by_name[own[0]] for key, own in fitting.names.items() if own[0] in by_name}

    rows, parameters, after = fitting.rows, renamed(found.parameters), found.posterior
    shown, values = rows.observations.outline(_SHOWN_ROWS), rows.observations.values
    states = dict(zip(fitting.problem.family.model.states, values[:, shown].tolist(), strict=True))
    times = (rows.observations.times if rows.years is None else rows.years)[shown].tolist()
    result = replace(
        FitResult(**vars(found)),
        name=fitting.name,
        config=fitting.config,
        versions=dict(versions()),
        parameters=parameters,
        rows_skipped=rows.skipped,
        fitted_config=fitting.fitted_config({key: p.estimate for key, p in parameters.items()}),
        profiles=renamed(found.profiles),
        posterior=after
        and replace(after, parameters=renamed(after.parameters), draws=renamed(after.draws)),
        series=fits.Series(times=times, values=states, are_years=rows.years is not None),
    )
    own = fit_warnings(result, renamed(fitting.problem.priors), rows.named)
    return replace(result, warnings=[*fitting.warnings, *found.warnings, *own])


@dataclass(frozen=True)
class Fit:
    tol: float | None = None
    max_seconds: float | None = None
    has_profiles: bool = True

    def __post_init__(self) -> None:
        check_positive(tol=self.tol, max_seconds=self.max_seconds)

    def run(self, fitting: Fitting, execution: Execution) -> FitResult:
        from ..estimator.fitting.fit import run_fit  # SciPy's optimisers are slow to load

        with _journal(fitting, execution) as journal, Workers(execution) as workers:
            pool = Pool(workers.executor, None, execution.tell, self.max_seconds)
            asked = fitting.settings.seed, self.tol or SHARE, self.has_profiles
            try:
                found = run_fit(fitting.problem, *asked, pool, journal)
            except UnreachableError as error:
                raise fitting.blame(error) from None
            journal.save(pool.ledger.is_finished)
        return _described(found, fitting)
