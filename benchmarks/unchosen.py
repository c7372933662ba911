"""Do the error bars hold on problems that nobody chose? One run on each of many random ones."""

import argparse
import json
import math
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats

import mlmc_cli
from mlmc_cli.config.scalars import as_list
from mlmc_cli.estimator.execution.cores import usable_cores
from mlmc_cli.estimator.results.records import seconds_of

from .families.claims import claim_question
from .families.dated import dated_question
from .families.edges import edge_question
from .families.jumps import jump_question
from .families.lists import greeks_question, smile_question
from .families.market import market_question
from .families.payoffs import payoff_question
from .families.questions import BULK, KINDS, Question, path_question, question
from .families.stopped import stopped_question
from .measuring import print_header, print_row

ERROR_BARS, LEAST_CONVERGED = 4, 0.97
SHARES = {
    question: 0.36,
    market_question: 0.1,
    path_question: 0.16,
    payoff_question: 0.08,
    edge_question: 0.3,
}
LIST_SHARES = {greeks_question: 0.7, smile_question: 0.3}
EVENT_SHARES = {stopped_question: 0.6, dated_question: 0.4}
JUMP_SHARES = {jump_question: 0.5, claim_question: 0.5}
_LAWS_ERROR = 1e-3  # of TOL: the exact laws come from quadratures and differences themselves
_BY_CHANCE = 2 * stats.t.sf(ERROR_BARS, 31)  # Sobol errors come from 32 scramblings


class Answer(NamedTuple):
    seed: int
    asked: Question
    results: list[mlmc_cli.EstimateResult]
    """One, unless it asks for a list of sensitivities."""

    @property
    def converged(self) -> bool:
        return all(result.converged for result in self.results)

    @property
    def errors(self) -> np.ndarray:
        return np.asarray(
            np.hstack([result.estimate for result in self.results]) - self.asked.exact
        )

    @property
    def rmse(self) -> np.ndarray:
        return np.hstack([(result.pointwise or result).rmse for result in self.results])

    @property
    def error_bars(self) -> float:
        """By which its worst output is off. One that says that its error is unknown has 0."""
        bars = np.abs(self.errors) / np.hypot(self.rmse, _LAWS_ERROR * self.asked.tol)
        return float(np.where(np.isinf(self.rmse), 0.0, bars).max())


def answer(seed: int, max_seconds: float, ask: Callable[[int], Question] = question) -> Answer:
    asked, execution = ask(seed), mlmc_cli.Execution(workers=1)
    experiment = mlmc_cli.build_experiment(asked.config)
    result = mlmc_cli.estimate(experiment, asked.tol, max_seconds=max_seconds, execution=execution)
    return Answer(seed, asked, as_list(result))


def most_by_chance(count: int) -> int:
    """Honest error bars leave more runs than this that far off once in a hundred tries."""
    return int(stats.binom.ppf(0.99, count, _BY_CHANCE))


def is_beyond_chance(answer: Answer) -> bool:
    """An honest error bar is that far off once in a hundred thousand runs."""
    return bool(2 * stats.t.sf(answer.error_bars, 31) < 1e-5)


def _print_group(title: str, answers: Sequence[Answer]) -> None:
    if not answers:
        return
    converged = [a for a in answers if a.converged]
    errors = [np.mean((a.errors / a.asked.tol) ** 2) for a in converged]
    print_row(
        title,
        len(answers),
        f"{len(converged) / len(answers):.0%}",
        sum(np.isinf(a.rmse).any() for a in answers),
        f"{math.sqrt(np.mean(errors or [0])):.2f}",
        f"{max(a.error_bars for a in answers):.1f}",
        f"{np.median([seconds_of(a.results) for a in answers]):.2f}",
    )


def report(answers: Sequence[Answer]) -> None:
    print_header("problems", "runs", "converged", "error unknown", "RMSE / TOL", "worst", "seconds")
    for family in dict.fromkeys(a.asked.family for a in answers):
        _print_group(family, [a for a in answers if a.asked.family == family])
    for kind in (*KINDS, "payoff"):
        _print_group(kind, [a for a in answers if a.asked.kind == kind])
    if any(a.asked.tail < BULK for a in answers):
        _print_group("bulk", [a for a in answers if a.asked.tail >= BULK])
        _print_group("tails", [a for a in answers if a.asked.tail < BULK])
    _print_group("all", answers)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first problem")
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--max-seconds", type=float, default=5, help="for each, on one core")
    others = {
        "--lists": (LIST_SHARES, "ask for many Greeks or strikes"),
        "--events": (EVENT_SHARES, "ask about first times, walls, dates, tables and draws"),
        "--jumps": (JUMP_SHARES, "ask about models with jumps"),
    }
    for option, (shares, text) in others.items():
        parser.add_argument(option, dest="shares", action="store_const", const=shares, help=text)
    arguments = parser.parse_args()
    answers: list[Answer] = []
    with ProcessPoolExecutor(usable_cores()) as processes:
        for ask, share in (arguments.shares or SHARES).items():
            seeds = range(arguments.first, arguments.first + round(share * arguments.count))
            answers += processes.map(
                partial(answer, max_seconds=arguments.max_seconds, ask=ask), seeds
            )
    report(answers)
    wrong = [a for a in answers if a.error_bars > ERROR_BARS]
    for a in wrong:
        print(f"\n{a.error_bars:.1f} error bars from {a.asked.exact} at TOL {a.asked.tol:g}:")
        print(json.dumps(a.asked.config))
    if len(wrong) > most_by_chance(len(answers)) or any(is_beyond_chance(a) for a in wrong):
        sys.exit(f"{len(wrong)} runs are off by more than {ERROR_BARS} of their error bars")
    if not arguments.shares and np.mean([a.converged for a in answers]) < LEAST_CONVERGED:
        sys.exit(f"fewer than {LEAST_CONVERGED:.0%} converged")


if __name__ == "__main__":
    main()
