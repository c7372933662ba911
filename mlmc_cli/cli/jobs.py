"""Run one job on each config: check everything first, then compute, save, show and draw."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import click

from .. import api
from ..errors import InputError
from ..files import check_writable, comparison_stem, distinct_names
from ..report.storage import SavedResult, to_json
from . import display
from .exits import NOT_REACHED
from .progress import watching

_RESULTS = Path("results")


@dataclass(frozen=True)
class Batch:
    """Fields after `kind` are the command's options."""

    kind: str
    overrides: Sequence[str]
    seed: int | None
    workers: int | None
    out: Path | None
    as_json: bool
    no_plot: bool
    resume: bool
    scheduler: str | None

    def _load(self, configs: Sequence[Path]) -> list[api.Experiment]:
        overrides = [*self.overrides, *([] if self.seed is None else [f"seed={self.seed}"])]
        experiments, faults = [], []
        for path, name in zip(configs, distinct_names(configs), strict=True):
            try:
                experiments.append(api.load_experiment(path, overrides, name=name))
            except api.ConfigError as error:
                faults.append(str(error))
        if faults:
            raise InputError("\n".join(faults))
        return experiments

    def _stems(self, experiments: Sequence[api.Experiment]) -> list[Path]:
        if self.out and len(experiments) == 1:
            return [self.out / self.kind]
        return [(self.out or _RESULTS) / experiment.name / self.kind for experiment in experiments]

    def _compute(
        self, job: Callable[..., SavedResult], experiment: api.Experiment, stem: Path
    ) -> SavedResult:
        with watching(experiment.name) as observer:
            execution = api.Execution(
                workers=self.workers,
                scheduler=self.scheduler,
                checkpoint=stem.with_suffix(".checkpoint"),
                resume=self.resume,
                observer=observer,
            )
            return job(experiment, execution=execution)

    def _finish(self, results: Sequence[SavedResult], stem: Path, written: list[Path]) -> None:
        if not self.no_plot:
            written += api.plot(results, stem)
        if not self.as_json:
            display.show_written(written)

    def run(self, configs: Sequence[Path], job: Callable[..., SavedResult]) -> None:
        experiments = self._load(configs)
        stems, results = self._stems(experiments), []
        for stem in stems:
            check_writable(stem.with_suffix(".json"))
        for experiment, stem in zip(experiments, stems, strict=True):
            results.append(result := self._compute(job, experiment, stem))
            api.save_result(result, path := stem.with_suffix(".json"))
            if not self.as_json:
                display.show_result(result)
            display.show_warnings(result.warnings)
            self._finish([result], stem, [path])
        if len(results) > 1:
            self._finish(results, comparison_stem(self.out or _RESULTS, self.kind), [])
        if self.as_json:
            click.echo(to_json(results if len(results) > 1 else results[0]), nl=False)
        runs = [run for result in results for run in getattr(result, "runs", [result])]
        if not all(getattr(run, "converged", True) for run in runs):
            click.get_current_context().exit(NOT_REACHED)
