"""Results that are shown together, named by what differs between them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ..config.experiment import SENSITIVITY
from ..config.overrides import normal_key
from ..config.schema import PER_LEVEL
from ..config.swept_values import typed, value_text
from ..estimator.problem.schemes import SCHEMES
from ..estimator.results.records import SavedResult
from ..estimator.smoothing import SMOOTHINGS
from .wording import brief, method_name, model_name, printable, problem_name, quantity_name

Column = list[str]
"""A part of each result's label."""

_MOST_KEYS = 3  # in a label; configs that differ in more go by their names
_TITLED: dict[str, Any] = {"scheme": SCHEMES, "smoothing": SMOOTHINGS}
_SELF_EXPLAINING = (*_TITLED, "title", "name", "sensitivity")
# A result's config has these filled in, so they may differ only as a consequence of something else.
_CHOSEN = ("sampler", "extrapolation", "bandwidth", "base_steps", "direction")


def key_name(key: str) -> str:
    """Without the section that it is in."""
    parts = key.split(".")
    *parents, _ = normal_key(key)
    if parents == ["model", "states"]:
        return f"{parts[-1]}(0)"
    is_plain = len(parts) < 3 or parents[-1] == "parameters"
    return printable(parts[-1] if is_plain else ".".join(parts[1:]))


def value_name(key: str, value: Any) -> str:
    if kind := _TITLED.get(key.lower(), {}).get(str(value)):
        return str(kind.title)
    if value is None and normal_key(key) == ("quantity", "sensitivity"):
        return "value"
    is_unround = isinstance(value, float) and value != float(f"{value:.9g}")
    return f"{value:.5g}" if is_unround else brief(value_text(value))


def sensitivity_name(result: SavedResult) -> str:
    return value_name(SENSITIVITY, result.config["quantity"].get("sensitivity"))


def setting_name(key: str, value: Any) -> str:
    path = normal_key(key)
    is_clear = path[-1] in _SELF_EXPLAINING and len(path) < 3 and value != "auto"
    return value_name(key, value) if is_clear else f"{key_name(key)} = {value_name(key, value)}"


def _flat(prefix: str, part: Any) -> dict[str, Any]:
    if not isinstance(part, dict):
        return {prefix: typed(part)}
    return {k: v for key, entry in part.items() for k, v in _flat(f"{prefix}.{key}", entry).items()}


def problem_keys(config: dict[str, Any], without: Iterable[str] = ()) -> dict[str, Any]:
    """Those of the model and the quantity, dotted. A table's file stands for its numbers."""
    hidden = [normal_key(key.removesuffix(".file")) for key in without]
    keys = _flat("model", config["model"]) | _flat("quantity", config["quantity"])
    return {
        key: value
        for key, value in keys.items()
        if not any(normal_key(key)[: len(path)] == path for path in hidden)
    }


def differing_keys(settings: Sequence[dict[str, Any]]) -> list[str]:
    keys = dict.fromkeys(key for each in settings for key in each)
    return [key for key in keys if any(each.get(key) != settings[0].get(key) for each in settings)]


def _columns(settings: Sequence[dict[str, Any]], section: str = "") -> list[Column]:
    return [
        [setting_name(key, each[key]) if key in each else "" for each in settings]
        for key in differing_keys(settings)
        if key.startswith(section)
    ]


def _stated_settings(result: SavedResult) -> dict[str, Any]:
    """Those that only the user can have chosen."""
    config = result.config
    keys = ["seed", *["levels", "samples"] * (result.kind == "convergence")]
    keys += [key for key in PER_LEVEL if isinstance(config[key], int | float)]
    tol = {"TOL": float(f"{result.tol:.3g}")} if hasattr(result, "tol") else {}
    return {key: config[key] for key in keys} | tol


class _Labeller:
    """Takes the columns of each stage only where they part results that still look alike."""

    def __init__(self, results: Sequence[SavedResult], ignored: Sequence[str]) -> None:
        self._results, self._ignored = results, ignored
        self._labels: list[tuple[str, ...]] = [()] * len(results)
        self._names = [printable(result.name) for result in results]

    def _parting(self, columns: Iterable[Column]) -> list[Column]:
        alike = len(set(self._labels))
        return [c for c in columns if len(set(zip(self._labels, c, strict=True))) > alike]

    def _few(self, columns: Iterable[Column]) -> list[Column]:
        parting = self._parting(columns)
        is_cut = any("…" in part for column in parting for part in column)
        return [self._names] if len(parting) > _MOST_KEYS or is_cut else parting

    def _stages(self) -> Iterator[Iterable[Column]]:
        results, configs = self._results, [result.config for result in self._results]
        problems = [problem_keys(config, self._ignored) for config in configs]
        if any("title" in config for config in configs):
            yield [[printable(config.get("title") or problem_name(config)) for config in configs]]
        yield _columns(
            [{k: v for k, v in r.sweep.items() if k not in self._ignored} for r in results]
        )

        models = list(map(model_name, configs))
        asked_keys = [key for key in differing_keys(problems) if key.startswith("quantity.")]
        asked = [each.get(key) for each in problems for key in asked_keys]
        yield [
            models,
            *(self._few(_columns(problems, "model.")) if len(set(models)) == 1 else ()),
            *(
                _columns(problems, "quantity.")
                if all(isinstance(value, float) for value in asked)
                else [list(map(quantity_name, configs))]
            ),
            list(map(method_name, configs)),
        ]
        yield self._few(_columns(problems))
        yield from ([column] for column in _columns(problems))
        yield _columns(list(map(_stated_settings, results)))
        chosen = [{key: config[key] for key in (*_CHOSEN, *PER_LEVEL)} for config in configs]
        yield from ([column] for column in _columns(chosen))
        yield [self._names]
        yield [[f"run {number + 1}" for number in range(len(results))]]

    def labels(self) -> list[str]:
        for stage in self._stages():
            for column in self._parting(stage):
                self._labels = [(*a, b) for a, b in zip(self._labels, column, strict=True)]
            if max(Counter(self._labels).values()) == 1:
                break
        parts = [list(filter(None, label)) for label in self._labels]
        joint = "; " if any(", " in part for label in parts for part in label) else ", "
        return [joint.join(label) or name for label, name in zip(parts, self._names, strict=True)]


def series_labels(results: Sequence[SavedResult], ignored: Sequence[str] = ()) -> list[str]:
    """No two are equal. `ignored` keys are shown elsewhere, such as on an axis."""
    if len(results) == 1:
        return [method_name(results[0].config)]
    return _Labeller(results, ignored).labels()


def changed_keys(earlier: SavedResult, later: SavedResult, without: Sequence[str] = ()) -> str:
    """The earlier one's values of a few keys in which their problems differ."""
    before, after = (problem_keys(result.config, without) for result in (earlier, later))
    changed = differing_keys([before, after])[:_MOST_KEYS]
    return ", ".join(f"{key_name(key)} = {value_name(key, before.get(key))}" for key in changed)


def _shared_problem(configs: Sequence[dict[str, Any]]) -> str:
    quantities = [config["quantity"] for config in configs]
    varying = differing_keys(quantities)
    shared = {key: value for key, value in quantities[0].items() if key not in varying}
    model = model_name(configs[0]) * (len(set(map(model_name, configs))) == 1)
    if "name" not in shared:
        return model
    is_defined = {"phi", "probability"}.isdisjoint(varying)
    quantity = quantity_name(configs[0] | {"quantity": shared}) if is_defined else shared["name"]
    return f"{model} {quantity}".strip()


def given_title(results: Sequence[SavedResult]) -> str:
    """That of their configs, if they have the same."""
    titles = {result.config.get("title") or "" for result in results}
    return printable(titles.pop()) if len(titles) == 1 else ""


def shared_title(results: Sequence[SavedResult]) -> str:
    """Their `title`, or else what they have in common."""
    configs = [result.config for result in results]
    methods = set(map(method_name, configs))
    parts = _shared_problem(configs), methods.pop() if len(methods) == 1 else ""
    return given_title(results) or "; ".join(filter(None, parts))
