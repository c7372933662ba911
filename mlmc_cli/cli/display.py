"""Results in the terminal, within 80 columns."""

import math
from collections.abc import Sequence

from ..config.experiment import Experiment, build_experiment
from ..config.scalars import as_list
from ..estimator.problem.smoothing import IN_TIME
from ..estimator.results.records import (
    ComplexityResult,
    ConvergenceResult,
    CrossCheckResult,
    EstimateResult,
    LevelResult,
    Point,
    PointRates,
    SavedResult,
    is_from_adjoint,
    seconds_of,
)
from ..estimator.smoothing import SMOOTHINGS
from ..report.labels import given_title, sensitivity_name, shared_title
from ..report.sample_paths import SamplePaths
from ..report.tables import table_of
from ..report.wording import (
    RATE_SYMBOLS,
    SHOWN_POINTS,
    UNKNOWN,
    beside,
    count,
    duration,
    error_size,
    figure,
    first_of,
    method_name,
    model_size,
    point_heading,
    point_name,
    printable,
    problem_name,
    times,
    with_error,
)
from .terminal import print_facts, print_table, print_text, show_table

_NO_SAVING = "none"
_NAMED = 9  # sensitivities on a line; more are counted


def _print_levels(levels: Sequence[LevelResult], at: Point | None, fixed_samples: bool) -> None:
    columns = {
        "level": [str(level.level) for level in levels],
        "steps": [str(level.steps) for level in levels],
        "samples": [count(level.samples) for level in levels],
        "E[ΔP]": [f"{level.mean:.2e}" for level in levels],
        "V[ΔP]": [f"{level.variance:.2e}" for level in levels],
        "E[P]": [f"{level.mean_fine:#.4g}" for level in levels],
        "V[P]": [f"{level.variance_fine:.1e}" for level in levels],
        "kurtosis": [figure(level.kurtosis) for level in levels],
        "check": [
            "–" if e.consistency is None else f"{min(e.consistency, 99):.2f}" for e in levels
        ],
        "cost": [count(level.cost) for level in levels],
    }
    unshown = ["samples" if len(set(columns["samples"])) == 1 else "cost"]  # for want of room
    for title in unshown if fixed_samples else ("V[P]", "check"):
        del columns[title]
    if at is not None:
        print_text(f"Levels at the hardest point, {point_name(at)}:")
    print_table(list(columns), zip(*columns.values(), strict=True))


def _choices(result: SavedResult) -> str:
    config = result.config
    direction = config["direction"]
    if isinstance(direction, list):
        direction = f"[{', '.join(f'{entry:.3g}' for entry in direction)}]"
    matters = SMOOTHINGS[config["smoothing"]].finds_roots or direction in IN_TIME
    parts = [f"direction {direction}"] * matters
    parts += [f"{key} {config[key]}" for key in ("sampler", "base_steps", "seed")]
    return ", ".join(parts + ["extrapolated"] * getattr(result, "extrapolated", False))


def _settings(result: EstimateResult | ConvergenceResult) -> list[tuple[str, str]]:
    states: dict[str, list[str]] = {}
    for state, method in (result.stepping or {}).items():
        states.setdefault(method, []).append(printable(state))
    steps = "; ".join(f"{', '.join(names)}: {method}" for method, names in states.items())
    return [("steps", steps)] * bool(steps) + [("settings", _choices(result))]


def _print_results(results: Sequence[SavedResult]) -> None:
    show_table(table_of(results, most_points=SHOWN_POINTS)._replace(title=""))


def _verdict(check: CrossCheckResult | None) -> str:
    if check and check.gap > check.resolution:
        return f"plain Euler paths differ by {check.gap:.1e}"
    if check and check.vouches:
        return f"plain Euler paths agree, to within {check.resolution:.1e}"
    return "plain Euler paths are too rough to vouch for this answer"


def _show_estimate(result: EstimateResult) -> None:
    facts, is_known = [], math.isfinite(result.rmse)
    has_estimate = not any(map(math.isnan, as_list(result.estimate)))
    if has_estimate and result.levels:
        _print_levels(result.levels, result.levels_at, fixed_samples=False)
    if not has_estimate:
        facts.append(("estimate", UNKNOWN))
    elif isinstance(result.estimate, list) or isinstance(result.half_width, list):
        _print_results([result])
    else:
        facts.append(
            ("estimate", f"{with_error(result.estimate, result.half_width)}{' (95%)' * is_known}")
        )
        if isinstance(result.reference, float):
            facts.append(("exact", beside(result.reference, result.half_width)))
    verdict = "meets" if result.converged else "has NOT been brought within"
    parts = f"bias {result.bias:.1e}, standard error {result.standard_error:.1e}"
    rmse = f"{result.rmse:.1e} {verdict} TOL {result.tol:.3g} ({parts})"
    facts.append(("RMSE", rmse if is_known else f"{UNKNOWN}, so TOL {result.tol:.3g} is NOT met"))
    facts += [("check", _verdict(result.cross_check))] * (is_known and bool(result.levels))
    if share := result.not_stopped:
        facts.append(("running", f"about {share:.1%} of the paths have not stopped by T"))
    print_facts([*facts, *_settings(result), ("time", duration(result.seconds))])


def _print_rates_by_point(points: Sequence[PointRates], heading: str) -> None:
    shown, names = points[:: -(-len(points) // SHOWN_POINTS)], ("alpha", "beta")
    rows = [
        [
            point_name(point.at),
            *(with_error(getattr(point, n), point.standard_errors.get(n), 2) for n in names),
            figure(point.kurtosis),
        ]
        for point in shown
    ]
    print_table([heading, *map(RATE_SYMBOLS.__getitem__, names), "kurtosis"], rows)


def _show_convergence(result: ConvergenceResult) -> None:
    _print_levels(result.levels, result.levels_at, fixed_samples=True)
    if result.rates_by_point:
        _print_rates_by_point(result.rates_by_point, point_heading(result.config))
    facts = []
    for name, symbol in RATE_SYMBOLS.items():
        text, fitted = "not resolved", result.fitted_levels[name]
        if (rate := getattr(result, name)) is not None:
            text = with_error(rate, result.standard_errors[name], decimals=2)
            text += f"  (levels {fitted[0]} to {fitted[-1]})"
        facts.append((symbol, text))
    kurtosis = with_error(result.kurtosis, result.standard_errors["kurtosis"])
    worst = max(level.consistency or 0.0 for level in result.levels)
    facts += [
        ("kurtosis", f"{kurtosis}  (level {result.levels[-1].level})"),
        (
            "check",
            f"the sum {'telescopes' if worst <= 1 else 'does NOT telescope'} (1 is the limit)",
        ),
    ]
    if isinstance(result.estimate, float) and isinstance(error := result.standard_error, float):
        note = "(standard error; the finest level's bias remains)"
        facts.append(("sum", f"{with_error(result.estimate, error)}  {note}"))
        if isinstance(result.reference, float):
            facts.append(("exact", beside(result.reference, error)))
    samples = sorted({level.samples for level in result.levels})
    each = " to ".join(f"{n:,}" for n in dict.fromkeys((samples[0], samples[-1])))
    time = f"{duration(result.seconds)} for {each} samples a level"
    print_facts([*facts, *_settings(result), ("time", time)])


def _saving(other_cost: float | None, run: EstimateResult) -> str:
    if other_cost is None or not run.cost:
        return "–"
    return times(other_cost / run.cost) if other_cost >= run.cost else _NO_SAVING


def _show_complexity(result: ComplexityResult) -> None:
    rows = [
        [
            f"{run.tol:.3g}{'' if run.converged else ' missed'}",
            "a curve" if isinstance(run.estimate, list) else beside(run.estimate, run.rmse),
            error_size(run.rmse),
            str(run.levels[-1].steps) if run.levels else "–",
            f"{run.cost:.1e}",
            _saving(run.single_level_cost, run),
            _saving(run.unsmoothed_cost, run),
            duration(run.seconds),
        ]
        for run in result.runs
    ]
    print_table(["TOL", "estimate", "RMSE", "steps", "cost", "saving", "on plain", "time"], rows)
    samples = [
        [f"{run.tol:.3g}", " ".join(count(level.samples) for level in run.levels)]
        for run in result.runs
    ]
    print_table(["TOL", "samples per level, coarsest first"], samples, left=True)
    exponent = with_error(result.exponent, result.exponent_error, decimals=2)
    fitted = result.fitted_tolerances or []
    facts = [
        (
            "exponent",
            "needs two tolerances that were met"
            if result.exponent is None
            else f"{exponent}  (cost ∝ TOL^−exponent, from TOL {max(fitted):g} to {min(fitted):g})",
        ),
        ("saving", "the cost of single-level Monte Carlo on the same integrand, over ours"),
        ("on plain", "the same for single-level Monte Carlo on the bare indicator"),
    ]
    if any(_NO_SAVING in row for row in rows):
        reason = (
            "one level would do as well. Our fewest samples are more than TOL needs, or the "
            "corrections' variance is no lower than the integrand's own"
        )
        facts.append((_NO_SAVING, reason))
    if isinstance(result.reference, float):
        facts.append(("exact", beside(result.reference, min(run.rmse for run in result.runs))))
    print_facts([*facts, ("settings", _choices(result))])


def _print_heading(name: str, subject: str, experiment: Experiment) -> None:
    print_text(subject, printable(name))
    print_text(f"{model_size(experiment)}\n")


def show_result(result: SavedResult) -> None:
    subject = f"{problem_name(result.config)}; {method_name(result.config)}"
    if title := given_title([result]):
        subject = f"{title}\n{subject}"
    _print_heading(result.name, subject, build_experiment(result.config))
    if isinstance(result, EstimateResult):
        _show_estimate(result)
    elif isinstance(result, ConvergenceResult):
        _show_convergence(result)
    else:
        _show_complexity(result)


def show_study(results: Sequence[SavedResult]) -> None:
    _print_heading(results[0].name, shared_title(results), build_experiment(results[0].config))
    _print_results(results)


def show_list(results: Sequence[SavedResult]) -> None:
    """Of sensitivities."""
    show_study(results)
    ways: dict[str, list[str]] = {}
    for result in results:
        ways.setdefault("together" if is_from_adjoint(result) else "alone", []).append(
            sensitivity_name(result)
        )
    facts = [
        (way, first_of(names, _NAMED).replace("; ", ", "))
        for way, names in sorted(ways.items(), reverse=True)
    ]
    print_facts([*facts, ("time", duration(seconds_of(results)))])


def show_paths(experiment: Experiment, result: SamplePaths) -> None:
    _print_heading(experiment.name, result.title, experiment)
    show_table(result.table()._replace(title=""))
