"""Run one job on each config: check everything first, then compute, save, show and draw."""

from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

import click

from .. import api
from ..api.jobs import Job
from ..api.sweeps import Outcome, point_folders, run_points
from ..errors import InputError
from ..estimator.execution.progress import Observer
from ..estimator.results.records import SavedResult, misses_its_tolerance
from ..files import RESULTS, SWEEP, check_writable, comparison_stem, distinct_names, with_ending
from ..report.labels import changed_keys
from ..report.notebook import gathered_warnings
from ..report.storage import to_json
from . import display
from .exits import NOT_REACHED
from .options import with_seed
from .progress import watching
from .saved import figures_of


def _results(outcomes: Sequence[Outcome]) -> list[SavedResult]:
    return [outcome for outcome in outcomes if not isinstance(outcome, api.ConfigError)]


def _save(results: SavedResult | Sequence[SavedResult], stem: Path) -> list[Path]:
    api.save_result(results, as_json := with_ending(stem, ".json"))
    api.save_csv(results, as_csv := with_ending(stem, ".csv"))
    return [as_json, as_csv]


def _tell_if_replacing(result: SavedResult, stem: Path) -> None:
    with suppress(api.ResultError):
        if changed := changed_keys(api.load_result(with_ending(stem, ".json")), result):
            display.show_notice(
                f"This replaces a result with {changed}. To keep both, use --sweep or --out."
            )


@dataclass(frozen=True)
class Batch:
    """Fields after `job` are the command's options."""

    job: Job
    overrides: Sequence[str]
    sweeps: Sequence[str]
    seed: int | None
    workers: int | None
    out: Path | None
    as_json: bool
    no_plot: bool
    resume: bool
    scheduler: str | None

    def _load(self, configs: Sequence[Path]) -> list[api.Experiment]:
        overrides, experiments, faults = with_seed(self.overrides, self.seed), [], []
        for path, name in zip(configs, distinct_names(configs), strict=True):
            try:
                experiments.append(
                    api.load_experiment(path, overrides, name=name, sweep=self.sweeps)
                )
                self.job.check(experiments[-1])
            except api.ConfigError as error:
                faults.append(str(error))
        if faults:
            raise InputError("\n".join(faults))
        return experiments

    def _folders(self, experiments: Sequence[api.Experiment]) -> list[Path]:
        if self.out and len(experiments) == 1:
            return [self.out]
        return [(self.out or RESULTS) / experiment.name for experiment in experiments]

    def _stems(self, experiment: api.Experiment, folder: Path) -> list[Path]:
        """Of each result."""
        return [folder / own / self.job.kind for own in point_folders(experiment) or [""]]

    def _execution(self, folder: Path, observer: Observer) -> api.Execution:
        return api.Execution(
            workers=self.workers,
            scheduler=self.scheduler,
            checkpoint=folder / f"{self.job.kind}.checkpoint",
            resume=self.resume,
            observer=observer,
        )

    def _draw(self, results: Sequence[SavedResult], stem: Path, written: list[Path]) -> None:
        """And say what was written."""
        for own, overlay in {} if self.no_plot else figures_of(results, stem).items():
            written += api.plot(results, own, overlay=overlay)
        if not self.as_json:
            display.show_written(written)

    def _run_one(self, experiment: api.Experiment, folder: Path) -> list[Outcome]:
        with watching(experiment.name) as observer:
            result = api.run_one(self.job, experiment, self._execution(folder, observer))
        _tell_if_replacing(result, stem := folder / self.job.kind)
        written = _save(result, stem)
        if not self.as_json:
            display.show_result(result)
        display.show_warnings(result.warnings)
        self._draw([result], stem, written)
        return [result]

    def _run_sweep(self, experiment: api.Experiment, folder: Path) -> list[Outcome]:
        """A figure for each point would take longer than most points do; `plot` draws them."""
        outcomes: list[Outcome] = []
        with (
            watching(experiment.name) as observer,
            closing(run_points(self.job, experiment, self._execution(folder, observer))) as points,
        ):
            for outcome, stem in zip(points, self._stems(experiment, folder), strict=True):
                outcomes.append(outcome)
                if not isinstance(outcome, api.ConfigError):
                    _save(outcome, stem)
        if results := _results(outcomes):
            written = _save(results, folder / SWEEP)
            if not self.as_json:
                display.show_study(results)
            display.show_warnings(gathered_warnings(results))
            self._draw(results, folder / SWEEP, written)
        return outcomes

    def run(self, configs: Sequence[Path]) -> None:
        experiments = self._load(configs)
        folders, outcomes, refusals = self._folders(experiments), list[Outcome](), []
        for experiment, folder in zip(experiments, folders, strict=True):
            for stem in self._stems(experiment, folder):
                check_writable(with_ending(stem, ".json"))
        for experiment, folder in zip(experiments, folders, strict=True):
            own = (self._run_sweep if experiment.points else self._run_one)(experiment, folder)
            if len(_results(own)) < len(own):
                refusals.append(str(api.SweepError(experiment, own)))
            outcomes += own
        results = _results(outcomes)
        if len(experiments) > 1 and results:
            stem = comparison_stem(self.out or RESULTS, self.job.kind)
            api.save_csv(results, table := with_ending(stem, ".csv"))
            self._draw(results, stem, [table])
        if self.as_json:
            listed = [None if isinstance(o, api.ConfigError) else o for o in outcomes]
            is_one = len(experiments) == 1 and not experiments[0].points
            click.echo(to_json(results[0] if is_one else listed), nl=False)
        if refusals:
            raise InputError("\n".join(refusals))
        if any(map(misses_its_tolerance, results)):
            click.get_current_context().exit(NOT_REACHED)
