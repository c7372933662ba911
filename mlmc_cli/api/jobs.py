"""The three jobs: what each checks beforehand, and how it runs one experiment."""

import math
import platform
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any, ClassVar

from ..config.experiment import Experiment
from ..config.faults import ConfigError, Fault
from ..config.overrides import normal_key
from ..config.scalars import as_list
from ..config.swept_values import merged_faults
from ..errors import InputError
from ..estimator.execution.checkpoint import saved_identity
from ..estimator.execution.pool import Pool
from ..estimator.jobs.complexity import run_complexity
from ..estimator.jobs.convergence import check_convergence
from ..estimator.jobs.jump_faults import jump_warnings
from ..estimator.jobs.several import Outputs, run_convergences, run_estimates
from ..estimator.method import Method
from ..estimator.problem.goal import Goal
from ..estimator.problem.problem import ProblemError
from ..estimator.problem.schemes import SCHEMES
from ..estimator.results.records import SavedResult
from ..reference import exact_value
from ..report.notebook import Study, showable
from ..version import __version__
from .execution import Execution, Workers, check_resumable

Answer = SavedResult | Study[Any]
"""A list if the config has one of sensitivities."""


@cache
def versions() -> dict[str, str]:
    libraries = {name: import_module(name).__version__ for name in ("numpy", "llvmlite")}
    libraries["scipy"] = version("scipy")  # which a run seldom imports
    libraries |= dict.fromkeys(("numba", "sympy"), "unused")  # scripts may read these keys
    return {"mlmc-smooth": __version__, "python": platform.python_version()} | libraries


def _described(result: SavedResult, experiment: Experiment, method: Method) -> Any:
    return replace(
        showable(result),
        name=experiment.name,
        config=experiment.to_config(method),
        versions=dict(versions()),
        warnings=[*experiment.warnings, *result.warnings],
        reference=exact_value(experiment.model.name, experiment.problem),
        sweep=dict(experiment.swept),
    )


def _outputs(experiment: Experiment) -> Outputs:
    return Outputs([each.problem for each in experiment.outputs], experiment.gradient)


def _doubts(experiment: Experiment, pool: Pool) -> list[str]:
    """About the model, that only its paths can raise."""
    return jump_warnings(experiment.problem, experiment.method.seed, pool)


def _answer(
    experiment: Experiment, found: Sequence[tuple[SavedResult, Method]], doubts: list[str]
) -> Answer:
    results = [
        _described(replace(result, warnings=[*doubts, *result.warnings]), own, method)
        for own, (result, method) in zip(experiment.outputs, found, strict=True)
    ]
    return Study[Any](results) if experiment.listed else results[0]


def _with_scheme(experiment: Experiment, scheme: str) -> Experiment:
    return replace(experiment, settings=experiment.settings.model_copy(update={"scheme": scheme}))


def check_positive(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{name} must be a finite number above 0, not {value}")


def _configured_tolerances(experiment: Experiment) -> list[float]:
    if not experiment.tolerances:
        message = "no tolerance is given; pass --tol 1e-3, or add tolerances: [1e-2, 1e-3]"
        raise ProblemError("tolerances", message)
    return list(dict.fromkeys(experiment.tolerances))


def _unread_without_levels(has_own_tolerance: bool) -> dict[str, str]:
    unread = dict.fromkeys(("levels", "samples"), "only convergence reads it; sweep it there")
    overruled = {"tolerances": "the tolerance that is given overrules it; leave out one of them"}
    return unread | (overruled if has_own_tolerance else {})


class Job(ABC):
    kind: ClassVar[str]

    @property
    @abstractmethod
    def unread(self) -> dict[str, str]:
        """The keys that it does not read, each with the reason and a mend."""

    @abstractmethod
    def check_problem(self, experiment: Experiment) -> None:
        """Raises `ProblemError`."""

    @abstractmethod
    def run(self, experiment: Experiment, workers: Workers, execution: Execution) -> Answer: ...

    def _as_run(self, experiment: Experiment, execution: Execution) -> Experiment:
        """A test studies a stated scheme."""
        return _with_scheme(experiment, experiment.method.stepper.name)

    def check_checkpoint(self, point: Experiment, path: Path) -> None:
        """Raises `CheckpointError` if there is one that cannot be resumed."""
        if path.exists():
            resumed = self._as_run(point, Execution(checkpoint=path, resume=True))
            check_resumable(resumed, self.kind, path)

    def _faults(self, point: Experiment) -> Sequence[Fault]:
        try:
            self.check_problem(point)
        except ProblemError as error:
            return point.blame(error).faults
        return ()

    def check(self, experiment: Experiment) -> None:
        """Raises `ConfigError` for all that can be known before anything runs."""
        points = experiment.points or [experiment]
        faults = merged_faults([(point.swept, self._faults(point)) for point in points])
        for axis in experiment.axes:
            if reason := self.unread.get(normal_key(axis.key)[0]):
                faults.append(axis.fault(f"would change nothing: {reason}"))
        if faults:
            raise ConfigError(experiment.document.source, faults)


@dataclass(frozen=True)
class Estimate(Job):
    kind = "estimate"

    tol: float | None = None
    rel_tol: float | None = None
    max_seconds: float | None = None

    def __post_init__(self) -> None:
        check_positive(tol=self.tol, rel_tol=self.rel_tol, max_seconds=self.max_seconds)

    @property
    def unread(self) -> dict[str, str]:
        return _unread_without_levels(bool(self.tol or self.rel_tol))

    def _goal(self, experiment: Experiment) -> Goal:
        if self.tol or self.rel_tol:
            return Goal(self.tol or 0.0, self.rel_tol or 0.0)
        return Goal(min(_configured_tolerances(experiment)), 0.0)

    def check_problem(self, experiment: Experiment) -> None:
        self._goal(experiment)

    def _as_run(self, experiment: Experiment, execution: Execution) -> Experiment:
        """`scheme: auto` goes on with a checkpoint's own scheme, such as an earlier default."""
        if not (execution.resume and execution.checkpoint):
            return experiment
        saved = saved_identity(Path(execution.checkpoint)).get("scheme")
        is_open = experiment.method.scheme == "auto" and saved in SCHEMES
        return _with_scheme(experiment, str(saved)) if is_open else experiment

    def run(self, experiment: Experiment, workers: Workers, execution: Execution) -> Answer:
        experiment = self._as_run(experiment, execution)
        with workers.pool(experiment, self.kind, execution, self.max_seconds) as pool:
            goals, doubts = pool.ledger.itinerary(self._goal(experiment)), _doubts(experiment, pool)
            found = run_estimates(_outputs(experiment), experiment.method, goals, pool)
        return _answer(experiment, found, doubts)


@dataclass(frozen=True)
class Convergence(Job):
    kind = "convergence"

    @property
    def unread(self) -> dict[str, str]:
        return {"tolerances": "convergence has no tolerance; sweep samples or levels"}

    def check_problem(self, experiment: Experiment) -> None:
        check_convergence(experiment.problem, experiment.method, experiment.settings.levels)

    def run(self, experiment: Experiment, workers: Workers, execution: Execution) -> Answer:
        experiment = self._as_run(experiment, execution)
        finest, samples = experiment.settings.levels, as_list(experiment.settings.samples)
        with workers.pool(experiment, self.kind, execution) as pool:
            doubts = _doubts(experiment, pool)
            found = run_convergences(_outputs(experiment), experiment.method, finest, samples, pool)
        return _answer(experiment, found, doubts)


@dataclass(frozen=True)
class Complexity(Job):
    kind = "complexity"

    tolerances: Sequence[float] = ()
    max_seconds: float | None = None

    def __post_init__(self) -> None:
        for tolerance in self.tolerances:
            check_positive(tol=tolerance)
        check_positive(max_seconds=self.max_seconds)

    @property
    def unread(self) -> dict[str, str]:
        return _unread_without_levels(len(self.tolerances) > 0)

    def _wanted(self, experiment: Experiment) -> list[float]:
        return list(dict.fromkeys(map(float, self.tolerances))) or _configured_tolerances(
            experiment
        )

    def check_problem(self, experiment: Experiment) -> None:
        self._wanted(experiment)

    def run(self, experiment: Experiment, workers: Workers, execution: Execution) -> Answer:
        wanted = self._wanted(experiment)
        experiment = self._as_run(experiment, execution)
        with workers.pool(experiment, self.kind, execution, self.max_seconds) as pool:
            doubts = _doubts(experiment, pool)
            found = run_complexity(_outputs(experiment), experiment.method, wanted, pool)
        checked = experiment.with_overrides({"tolerances": wanted})
        experiment = replace(experiment, settings=checked.settings)
        described = []
        for own, (result, methods) in zip(experiment.outputs, found, strict=True):
            runs = [_described(run, own, m) for run, m in zip(result.runs, methods, strict=True)]
            described.append((replace(result, runs=runs), methods[wanted.index(min(wanted))]))
        return _answer(experiment, described, doubts)


JOBS = {job.kind: job for job in (Estimate, Convergence, Complexity)}
