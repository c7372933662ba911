"""What a result that was read from a file must satisfy, beyond the types of its keys."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import chain
from typing import Any

from ..config.experiment import Experiment, build_experiment
from ..config.faults import ConfigError, dotted
from ..config.scalars import LARGEST, as_list
from ..config.schema import Settings
from ..estimator.problem.quantity import Quantity
from ..estimator.results.fits import FitResult
from ..estimator.results.records import (
    ComplexityResult,
    ConvergenceResult,
    EstimateResult,
)
from .wording import RATE_SYMBOLS, plane_states

Damage = tuple[str, str]
"""A key, and what is wrong with it."""


class DamageError(Exception):
    """Its arguments are a `Damage`."""


def _experiment(config: dict[str, Any]) -> Experiment:
    for key in sorted(Settings.model_fields.keys() - config.keys() - {"title"}):
        raise DamageError(f"config.{key}", "missing")
    try:
        experiment = build_experiment(config)
    except ConfigError as error:
        path, message, _ = error.faults[0]
        raise DamageError(f"config.{dotted(path)}", message.partition(";")[0]) from None
    for key in ("scheme", "smoothing"):
        if getattr(experiment.settings, key) == "auto":
            raise DamageError(f"config.{key}", "does not name what was used")
    if experiment.points:
        raise DamageError("config.sweep", "belongs to no single result")
    return experiment


def _of_levels(result: EstimateResult | ConvergenceResult) -> Iterator[Damage]:
    for position, level in enumerate(result.levels):
        for key in ("steps", "samples", "cost"):
            if not getattr(level, key) > 0:
                yield f"levels.{position}.{key}", "is not above 0"
        for key in ("variance", "standard_error"):
            if getattr(level, key) < 0:
                yield f"levels.{position}.{key}", "is negative"


def _of_estimate(result: EstimateResult, quantity: Quantity) -> Iterator[Damage]:
    if quantity.is_curve != bool(result.pointwise):
        yield "pointwise", "belongs to a curve, and to nothing else"
    values = {key: getattr(result, key) for key in ("estimate", "half_width", "reference")}
    size = len(quantity.points) if quantity.is_curve else None
    if result.pointwise:
        values |= {f"pointwise.{key}": each for key, each in asdict(result.pointwise).items()}
        shape = len(plane_states(result.config)) or None
        if any((len(p) if isinstance(p, list) else None) != shape for p in result.pointwise.grid):
            yield "pointwise.grid", "has a point of the wrong form"
        if not all(abs(x) <= LARGEST for point in result.pointwise.grid for x in as_list(point)):
            yield "pointwise.grid", "has a point that no config can have"
    for key, value in values.items():
        if value is not None and (len(value) if isinstance(value, list) else None) != size:
            yield key, f"needs {size} entries, one for each point" if size else "is a list"
    for key, least in (
        ("half_width", min(as_list(result.half_width))),
        ("tol", result.tol),
        ("rmse", result.rmse),
    ):
        if least < 0:
            yield key, "is negative"
    if result.converged and result.rmse and not result.levels:
        yield "levels", "is empty"
    for key in ("cost", "total_cost"):
        if result.levels and not getattr(result, key) > 0:
            yield key, "is not above 0"


def _of_convergence(result: ConvergenceResult) -> Iterator[Damage]:
    if len(result.levels) < 2:
        yield "levels", "has fewer than two entries"
    for name in ("kurtosis", *RATE_SYMBOLS):
        if name not in result.standard_errors:
            yield f"standard_errors.{name}", "missing"
        elif (result.standard_errors[name] or 0) < 0:
            yield f"standard_errors.{name}", "is negative"
    for name in RATE_SYMBOLS:
        fitted = result.fitted_levels.get(name, [])
        is_within = fitted and all(0 <= level < len(result.levels) for level in fitted)
        if getattr(result, name) is not None and not is_within:
            yield f"fitted_levels.{name}", "names no levels, or some that are not there"


def _of_complexity(result: ComplexityResult) -> Iterator[Damage]:
    if not result.runs:
        yield "runs", "is empty"
    for position, run in enumerate(result.runs):
        if not run.tol > 0:
            yield f"runs.{position}.tol", "is not above 0"
    if not {run.tol for run in result.runs}.issuperset(result.fitted_tolerances or ()):
        yield "fitted_tolerances", "names some that no run has"
    if (result.exponent_error or 0) < 0:
        yield "exponent_error", "is negative"


def _with_sound_runs(result: ComplexityResult) -> ComplexityResult:
    runs = []
    for position, run in enumerate(result.runs):
        try:
            runs.append(sound(run))
        except DamageError as error:
            raise DamageError(f"runs.{position}.{error.args[0]}", error.args[1]) from None
    return replace(result, runs=runs)


def sound(result: Any) -> Any:
    """The result, with its config spelled as we write one. Raises `DamageError`."""
    experiment = _experiment(result.config)
    result = replace(result, config=experiment.to_config())
    if isinstance(result, ComplexityResult):
        result, damage = _with_sound_runs(result), _of_complexity(result)
    elif isinstance(result, EstimateResult):
        damage = chain(_of_levels(result), _of_estimate(result, experiment.problem.quantity))
    else:
        damage = chain(_of_levels(result), _of_convergence(result))
    for first in damage:  # later checks rest on the earlier ones
        raise DamageError(*first)
    return result


def sound_fit(result: FitResult) -> FitResult:
    count, after, series = len(result.parameters), result.posterior, result.series
    names, residuals = result.parameters.keys(), result.residuals.values()
    agree = {
        "parameters": count
        and result.rows_used > 0
        and (result.aic is None) == (result.bic is None),
        "correlations": [*map(len, result.correlations)] == [count] * count,
        "residuals": all(len(own.quantiles) == len(own.normal_quantiles) for own in residuals),
        "profiles": result.profiles.keys() <= names
        and all(
            len(own.values) == len(own.log_likelihoods) > 0 for own in result.profiles.values()
        ),
        "posterior": not after
        or (
            after.draws.keys() == after.parameters.keys() == names
            and len({*map(len, after.draws.values())} - {0}) == 1
            and all(after.draws.values())
        ),
        "series": series and {*map(len, series.values.values())} == {len(series.times)},
    }
    for key in (key for key, holds in agree.items() if not holds):
        raise DamageError(key, "does not agree with the rest")
    return result
