"""Directions in time against smoothing along W(T), at equal RMSE, and the docs' picture of them."""

import math
import statistics
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import mlmc_cli
from mlmc_cli.estimator.execution.pool import Pool
from mlmc_cli.estimator.execution.threads import Threads
from mlmc_cli.estimator.pilots.choose_direction import choose_direction
from mlmc_cli.estimator.pilots.paths.plain_paths import draw_plain_paths
from mlmc_cli.estimator.pilots.trials import Trials
from mlmc_cli.estimator.problem.goal import Goal
from mlmc_cli.report.figures import save_figure
from mlmc_cli.report.figures.style import GUIDE, WIDTH, house_style

from .measuring import print_header, print_row, verdict
from .problems import Case, path_cases

_TARGETS = {
    "long horizon, density": 100,
    "square-root tail": 100,
    "oscillator, one period": 100,
    "double well, density": 5,
}
_PICTURED = ("long horizon, density", "oscillator, one period", "double well, escape")
_TERMINAL = {"direction": "diagonal", "smoothing": "numerical"}
_FIGURE = Path("docs/directions")
_SEEDS = range(1, 11)
# W(T) is stopped after this long, and its time is then a lower bound.
_PATIENCE, _LEAST_SECONDS = 1.5, 60


def _compare(name: str, case: Case, target: float) -> None:
    """Both sides are asked for the same TOL, and must vouch for it themselves."""
    runs = [
        mlmc_cli.estimate(case.experiment.with_overrides({"seed": s}), case.tol) for s in _SEEDS
    ]
    fast = statistics.mean(run.seconds for run in runs)
    achieved = math.sqrt(np.mean(np.subtract([run.estimate for run in runs], case.exact or 0) ** 2))
    limit = max(_PATIENCE * target * fast, _LEAST_SECONDS)
    slow = mlmc_cli.estimate(case.experiment.with_overrides(_TERMINAL), case.tol, max_seconds=limit)
    over = "" if slow.converged else "over "
    # Without bias and safety margins, which flatters W(T).
    noise = math.hypot(*(level.weight * level.standard_error for level in slow.levels))
    is_met = slow.seconds >= target * fast and (slow.converged or noise >= achieved)
    print_row(
        name,
        f"{case.tol:.0e}",
        f"{over}{slow.seconds:.1f} s",
        f"{noise / case.tol:.2f}",
        f"{fast:.3f} s",
        f"{achieved / case.tol:.2f}",
        f"{over}{slow.seconds / fast:.0f}×",
        f"{target}×",
        verdict(is_met and all(run.converged for run in runs)),
    )


def _draw(cases: dict[str, Case]) -> None:
    figure = Figure(figsize=(1.4 * WIDTH, 2.4), layout="constrained")
    for panel, name in zip(figure.subplots(1, len(_PICTURED)), _PICTURED, strict=True):
        problem, method = cases[name].experiment.problem, cases[name].experiment.method
        plain = draw_plain_paths(problem, method, pool := Pool(Threads(1)))
        chosen = choose_direction(Trials.of(problem, method, plain, Goal(cases[name].tol), pool))
        importance = chosen.direction.importance
        assert importance
        (line,), horizon = importance.lines, problem.model.horizon
        times, scale = (np.arange(len(line)) + 0.5) * horizon / len(line), len(line) ** 0.5
        for index, tilt in enumerate(importance.shifts[1::2]):
            shape = scale * tilt / np.linalg.norm(tilt)
            panel.plot(
                times, shape, color="#E69F00", linewidth=0.6, label=None if index else "tilts"
            )
        panel.axhline(1, color=GUIDE, linestyle="--", label="W(T)")
        panel.plot(times, scale * line, color="#0072B2", linewidth=1.8, label="chosen direction")
        panel.set(title=f"{name}\ndirection: {chosen.direction.setting}", xlabel="time t")
    figure.axes[0].set_ylabel("weight of dW(t) in y")
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    save_figure(figure, _FIGURE, kinds=("png",))


def main() -> None:
    cases = {  # on linear models the default scheme is exact, and leaves no direction in time
        name: case._replace(experiment=case.experiment.with_overrides({"scheme": "euler"}))
        for name, case in path_cases().items()
    }
    with house_style():
        _draw(cases)
    titles = (
        "along W(T)",
        "its standard error / TOL",
        "auto",
        "achieved RMSE / TOL",
        "gain",
        "target",
        "",
    )
    print_header("all cores", "TOL", *titles)
    for name, target in _TARGETS.items():
        _compare(name, cases[name], target)


if __name__ == "__main__":
    main()
