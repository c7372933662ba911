"""Sample paths of an experiment's model."""

from contextlib import closing
from dataclasses import replace

from ..config.experiment import Experiment
from ..config.swept_values import point_text
from ..errors import InputError
from ..estimator.execution.pool import Pool
from ..estimator.execution.threads import Threads
from ..estimator.jobs.paths import run_paths
from ..estimator.problem.formula import name
from ..estimator.problem.problem import Problem, ProblemError
from ..report.sample_paths import SamplePaths
from ..report.wording import MOST_SHOWN_STATES, printable

SHOWN_PATHS, MOST_PATHS = 5, 100


def _thresholds(problem: Problem) -> dict[str, float]:
    quantity = problem.quantity
    if len(quantity.points) != 1 or quantity.payoff or quantity.quantile is not None:
        return {}
    by_formula = dict(zip(quantity.observables, quantity.points[0], strict=True))
    return {x: by_formula[name(x)] for x in problem.model.states if name(x) in by_formula}


def sample_paths(experiment: Experiment, count: int) -> SamplePaths:
    if not 0 <= count <= MOST_PATHS:
        raise InputError(f"count must be from 0 to {MOST_PATHS}, not {count}")
    written = experiment.problem.written or experiment.problem
    try:
        with closing(Threads(1)) as threads:
            drawn = run_paths(written, experiment.method, count, Pool(threads))
    except ProblemError as error:
        raise experiment.blame(error) from None
    warnings = [*experiment.warnings, *drawn.warnings]
    if experiment.points:
        first = point_text(experiment.points[0].swept)
        warnings.append(f"This is the sweep's first point, {first}. Choose another with --set.")
    if len(drawn.paths) > MOST_SHOWN_STATES:
        warnings.append(f"The figure has the first {MOST_SHOWN_STATES} states; the CSV has all.")
    title = printable(experiment.settings.title or f"{experiment.model.title} paths")
    described = vars(replace(drawn, warnings=warnings))
    return SamplePaths(**described, title=title, thresholds=_thresholds(written))
