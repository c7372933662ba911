"""The results of a sweep as lines along one of its keys, for a figure or a table."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..config.swept_values import value_text
from ..estimator.results.records import SavedResult
from .labels import differing_keys, problem_keys, series_labels
from .wording import method_name

MOST_LINES = 8
"""That markers and a legend can tell apart."""


class Line(NamedTuple):
    label: str
    values: list[Any]
    """Of the key, one for each result."""
    results: list[Any]


class Arrangement(NamedTuple):
    key: str
    lines: list[Line]

    @property
    def values(self) -> list[Any]:
        """Each once, in the order given."""
        return list({value_text(v): v for line in self.lines for v in line.values}.values())

    @property
    def is_numeric(self) -> bool:
        return all(isinstance(value, int | float) for value in self.values)


def is_a_sweep(results: Sequence[SavedResult]) -> bool:
    keys = results[0].sweep.keys()
    return len(results) > 1 and bool(keys) and all(r.sweep.keys() == keys for r in results)


def _varied(results: Sequence[SavedResult]) -> list[dict[str, Any]]:
    """Separate runs count as a sweep if they differ in one or two numbers, and in no more."""
    if is_a_sweep(results):
        return [result.sweep for result in results]
    problems = [problem_keys(result.config) for result in results]
    keys = differing_keys(problems)
    varied = [{key: each.get(key) for key in keys} for each in problems]
    is_numeric = all(isinstance(value, float) for each in varied for value in each.values())
    is_one_method = len({method_name(result.config) for result in results}) == 1
    return varied if is_numeric and is_one_method and len(keys) <= 2 else [{}]


def _along(varied: list[dict[str, Any]]) -> str:
    """The first key, unless that would leave too many lines."""
    counts = {key: len({value_text(each[key]) for each in varied}) for key in varied[0]}
    first = next((key for key, count in counts.items() if count > 1), next(iter(counts)))
    return (
        first if len(varied) <= MOST_LINES * counts[first] else max(counts, key=counts.__getitem__)
    )


def arrange(results: Sequence[SavedResult]) -> Arrangement | None:
    if not (varied := _varied(results))[0]:
        return None
    key, seen = _along(varied), Counter[str]()
    lines: dict[tuple[str, int], Line] = {}
    for result, values in zip(results, varied, strict=True):
        others = {k: v for k, v in values.items() if k != key}
        kin = repr((others, problem_keys(result.config, values), result.sweep and result.name))
        seen[place := f"{kin}{values[key]!r}"] += 1  # a repeated value begins another line
        line = lines.setdefault((kin, seen[place]), Line("", [], []))
        line.values.append(values[key])
        line.results.append(result)
    labels = series_labels([line.results[0] for line in lines.values()], [key])
    return Arrangement(
        key, [line._replace(label=text) for line, text in zip(lines.values(), labels, strict=True)]
    )
