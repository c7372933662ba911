"""Fits of simulated data from poor first guesses, beside the exact likelihood's own."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

import mlmc_cli
from mlmc_cli.estimator.execution.cores import usable_cores

from .families.law import Parameters
from .families.likelihoods import FAMILIES
from .measuring import print_header, print_row

MOST_OFF, MOST_SPREAD, MOST_HEIGHT = 0.1, 0.1, 0.3
"""In standard errors; as a share of each; and in the log-likelihood."""
_FACTOR, _MOST_GAP = 5, 0.02  # by which a guess may be off; and between the two coverages
_NARROW = {"p": 0.5, "r": 0.01, "eta1": 20, "eta2": 20}  # guesses within a narrow domain


class Comparison(NamedTuple):
    seed: int
    family: str
    converged: bool
    off: float
    spread: float
    height: float
    covers: np.ndarray
    """Shaped (ours or exact, parameter)."""
    seconds: float

    @property
    def is_wrong(self) -> bool:
        is_right = (
            self.off <= MOST_OFF and self.spread <= MOST_SPREAD and self.height <= MOST_HEIGHT
        )
        return self.converged and not is_right


def _guess(truth: Parameters, generator: np.random.Generator) -> Parameters:
    return {k: _NARROW.get(k, v * _FACTOR ** generator.uniform(-1, 1)) for k, v in truth.items()}


def compared(seed: int, max_seconds: float) -> Comparison:
    generator, family = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]
    study = family(generator)
    config, exact = study.config(_guess(study.truth, generator), seed=seed), study.maximum()
    alone = mlmc_cli.Execution(workers=1)
    result = mlmc_cli.fit(config, max_seconds=max_seconds, profiles=False, execution=alone)
    estimates, errors = np.array(
        [(p.estimate, p.standard_error) for p in result.parameters.values()], float
    ).T
    misses = np.abs(np.array([estimates, exact.estimates]) - [*study.truth.values()])
    return Comparison(
        seed,
        family.__name__.replace("_", " "),
        result.converged,
        float((np.abs(estimates - exact.estimates) / exact.errors).max()),
        float(np.abs(errors / exact.errors - 1).max()),
        abs((result.log_likelihood or np.nan) - exact.value),
        misses < 1.96 * np.array([errors, exact.errors]),
        result.seconds,
    )


def _report(label: str, fits: list[Comparison]) -> float:
    """Returns the gap between the two coverages."""
    done = [each for each in fits if each.converged]
    ours, exact = (
        np.hstack([each.covers for each in done]).mean(axis=1) if done else (np.nan, np.nan)
    )
    worst = (
        max((getattr(each, key) for each in done), default=np.nan)
        for key in ("off", "spread", "height")
    )
    cells = (f"{value:{form}}" for value, form in zip(worst, (".3f", ".1%", ".2f"), strict=True))
    seconds = np.median([each.seconds for each in fits])
    print_row(
        label,
        len(fits),
        f"{len(done) / len(fits):.0%}",
        f"{ours:.1%}",
        f"{exact:.1%}",
        *cells,
        f"{seconds:.2f}",
    )
    return float(abs(ours - exact))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first data")
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--max-seconds", type=float, default=30, help="for each, on one core")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(usable_cores()) as processes:
        seeds = range(arguments.first, arguments.first + arguments.count)
        fits = [*processes.map(partial(compared, max_seconds=arguments.max_seconds), seeds)]
    print_header(
        "model",
        "fits",
        "converged",
        "coverage",
        "exact coverage",
        "estimate",
        "standard error",
        "log-likelihood",
        "seconds",
    )
    for family in dict.fromkeys(each.family for each in fits):
        _report(family, [each for each in fits if each.family == family])
    gap = _report("all", fits)
    if wrong := [each for each in fits if each.is_wrong]:
        sys.exit("\n".join(["these fits are not the exact likelihood's:", *map(str, wrong)]))
    if not gap <= _MOST_GAP:
        sys.exit("the intervals do not cover as the exact likelihood's do")


if __name__ == "__main__":
    main()
