"""One validated fit: a model, its data, and the parameters to find."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import yaml

from ...estimator.problem.formula import names_in
from ...estimator.problem.model import HORIZON, TIME, Model
from ...estimator.problem.observations import FitProblem, UnreachableError
from ..document import Document
from ..experiment import check_is_a_config, top_level
from ..faults import ConfigError, shown
from ..models import MODELS
from ..models.section import ModelSection
from ..overrides import Overrides, apply_overrides, find, plain
from ..scalars import as_list
from ..schema import Settings
from ..validation import known_keys, named_section, validated
from . import family
from .data import Rows, read_rows
from .domain import LEAVE_OUT, check_rows, within_its_domain
from .keys import DATA_KEYS, Column, DataSection, FitKeys
from .model_entries import entries_at, is_valid, with_stand_ins

_READ_SETTINGS = "title", "seed"
_SPARE_ROWS = 2  # beyond one for each parameter


@dataclass(frozen=True, eq=False)
class Fitting:
    name: str
    problem: FitProblem
    names: dict[str, tuple[str, ...]]
    """Of the parameters as the config has them, each with the formulas' names for it."""
    rows: Rows
    settings: Settings
    config: dict[str, Any]
    _section: ModelSection
    _model: Model
    _document: Document

    @property
    def warnings(self) -> list[str]:
        return self._document.warnings

    def fitted_config(self, estimates: Mapping[str, float]) -> dict[str, Any]:
        """It starts from the last row, unless t counts, which an estimate starts at 0."""
        model, row = self._model, 0 if self.reads_time else -1
        values = dict(zip(model.states, self.problem.observations.values[:, row], strict=True))
        values |= {own: estimates[key] for key, names in self.names.items() for own in names}
        kept = {key: value for key, value in self.config.items() if key not in FitKeys.model_fields}
        entries = entries_at(self._document, self._section, model, values)
        return kept | {
            "model": entries,
            "quantity": kept.get("quantity") or {"name": "expectation"},
        }

    @property
    def reads_time(self) -> bool:
        is_dated = any(jump.times for jump in self._model.jumps)
        return is_dated or any(TIME in names_in(formula) for formula in self._model.dynamics)

    def blame(self, error: UnreachableError) -> ConfigError:
        document = replace(self._document, faults=[])
        if error.count == self.problem.observations.transitions.size:
            message = (
                "no noise reaches some state apart from the others, so the rows have no density"
            )
            document.complain(("model",), f"at the first guess, {message}; give each its own")
        else:
            message = f"{self.rows.named(error.row + 1)} cannot be reached from the row before"
            document.complain(
                ("data",), f"at the first guess, {message}; change the guess, {LEAVE_OUT}"
            )
        return document.error()


def _fit_keys(document: Document, entries: dict[str, Any]) -> FitKeys | None:
    given = {key: entries[key] for key in FitKeys.model_fields if key in entries}
    if isinstance(data := given.get("data"), str):
        data = given["data"] = {"file": data}
    if isinstance(data, dict):
        data = given["data"] = known_keys(document, ("data",), data, DATA_KEYS)
        for state, entry in (
            data["observe"].items() if isinstance(data.get("observe"), dict) else ()
        ):
            if isinstance(entry, dict):
                path = "data", "observe", state
                data["observe"][state] = known_keys(document, path, entry, Column.model_fields)
    elif data is not None:
        document.complain(("data",), f"found {shown(data)}; write {{file: NAME.csv, time: COLUMN}}")
        return None
    if not given.get("fit"):
        document.complain(("fit",), "missing; list the parameters to find, as in fit: [mu, sigma]")
    return validated(document, (), given, FitKeys)


def _sound(document: Document) -> None:
    if document.faults:
        raise document.error()


def read_fitting(
    name: str, document: Document, overrides: Overrides = (), given: Any = None
) -> Fitting:
    """`given` are arrays or a data frame, in place of `data.file`. Raises `ConfigError`."""
    check_is_a_config(document, "model:, data: and fit:")
    apply_overrides(document, overrides)
    entries = top_level(document)
    if entries.pop("sweep", None):
        document.complain(("sweep",), "a fit takes no sweep; run one for each value, with --set")
    section = named_section(document, "model", with_stand_ins(entries.get("model")), MODELS)
    section, written = section.read(document) if section else (None, None)
    keys = _fit_keys(document, entries)
    settings = validated(document, (), {key: entries.get(key) for key in _READ_SETTINGS}, Settings)
    _sound(document)
    assert section and written and keys and keys.fit
    family.check_model(document, written)
    names = family.fitted_names(document, section, written, as_list(keys.fit))
    priors = family.read_priors(document, keys.prior or {}, names)
    rows = read_rows(
        document, keys.data or DataSection.model_validate({}), [*written.own_states], given
    )
    _sound(document)
    assert rows
    fitted, observations = tuple(own[0] for own in names.values()), rows.observations
    if (count := observations.times.size) < len(fitted) + _SPARE_ROWS:
        fault = f"has {count} whole rows for {len(fitted)} parameters"
        document.complain(("data",), f"{fault}; check its gaps, and any from and to")
    if find(entries, "model.T")[1] is None and any(
        HORIZON in names_in(f) for f in written.dynamics
    ):
        document.complain(("model", HORIZON), "missing; add it, since a formula reads it")
    model = family.in_fitted_terms(document, section, written, names)
    family.check_smoothness(document, model, fitted)
    _sound(document)
    typical = dict(zip(model.states, np.median(observations.values, axis=1).tolist(), strict=True))

    def is_allowed(own: str, value: float) -> bool:
        tied = next(each for each in names.values() if each[0] == own)
        return is_valid(entries_at(document, section, written, dict.fromkeys(tied, value)))

    within = within_its_domain(
        replace(model, states=typical), fitted, observations.transitions, is_allowed
    )
    check_rows(document, problem := FitProblem(within, observations, priors), rows)
    _sound(document)
    config = plain(entries) | {"model": entries_at(document, section, written, {})}
    config |= keys.model_dump(exclude_none=True, by_alias=True)
    config |= settings.model_dump(include={*_READ_SETTINGS}, exclude_none=True)
    return Fitting(name, problem, names, rows, settings, config, section, written, document)


def as_yaml(config: dict[str, Any], fitting: Fitting, has_converged: bool) -> str:
    """Of the fitted model."""
    start = fitting.rows.named(0 if fitting.reads_time else -1)
    notes = [f"Fitted to {fitting.rows.lines.size:,} rows. It starts from {start}."]
    if fitting.reads_time and (first := fitting.problem.observations.times[0]):
        notes.append(
            f"That row has t = {first:g}, but an estimate starts at 0. Write (t + {first:g}) for t."
        )
    notes += ["The fit did NOT converge."] * (not has_converged)
    text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None)
    return "".join(f"# {note}\n" for note in notes) + text
