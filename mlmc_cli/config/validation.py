"""A document checked against the schema, section by section, with faults in plain words."""

from collections.abc import Collection, Mapping
from typing import Any

from pydantic import ValidationError

from ..estimator.problem.spelling import suggestion
from . import not_offered
from .document import Document
from .faults import KeyPath, shown
from .keys import canonical_key
from .models import MODELS
from .models.jumps import JumpSection
from .named_numbers import NamedNumbers
from .other_names import meant_key, mend_for
from .quantities import QUANTITIES
from .quantities.grid import GridRange, names_states
from .scalars import SHAPES, as_list, read_word
from .schema import Config
from .section import Section

_BOUNDS = {
    "greater_than": ("gt", "above"),
    "greater_than_equal": ("ge", "of at least"),
    "less_than": ("lt", "below"),
    "less_than_equal": ("le", "of at most"),
}
_FORMS = {
    "list_type": "a list, such as [1, 2]",
    "dict_type": "name: value pairs, such as {x: 1}",
    "string_type": "a name or a formula",
}


def _within_a_section(key: str, config: dict[str, Any]) -> str | None:
    """The dotted key of the model or of the quantity that `key` is the end of."""
    for section, kinds in (("model", MODELS), ("quantity", QUANTITIES)):
        if kind := named_kind(config.get(section), kinds):
            if own := canonical_key(key, kind.model_fields):
                return f"{section}.{own}"
            parameters = config[section].get("parameters")
            if isinstance(parameters, dict) and key in parameters:
                return f"{section}.parameters.{key}"
    return None


def known_keys(
    document: Document, path: KeyPath, data: dict[str, Any], known: Collection[str]
) -> dict[str, Any]:
    """The entries under their canonical keys. Unknown and repeated keys are faults."""
    entries: dict[str, Any] = {}
    for key, value in data.items():
        if (canonical := canonical_key(key, known)) is None:
            mend = not_offered.KEYS.get(key.lower()) or suggestion(key, known)
            if meant := path and meant_key(key, known):
                mend = mend_for(key, meant)
            if ":" in key or "=" in key:
                mend = "write key: value, with a space after the colon"
            elif path and canonical_key(key, Config.model_fields):
                mend = "it belongs at the top level, without indentation"
            elif not path and (full_key := _within_a_section(key, data)):
                mend = f"did you mean {full_key}?"
            document.complain((*path, key), f"unknown key; {mend}")
        elif canonical in entries:
            document.complain((*path, key), f"repeats {canonical}; delete one of the two")
        else:
            entries[canonical] = value
            document.rename((*path, key), (*path, canonical))
    return entries


def _explain(error: Any, section: type[Section]) -> str:
    kind, context, found = error["type"], error.get("ctx", {}), shown(error["input"])
    if kind == "value_error":
        return str(context["error"])
    if kind == "missing":
        field = section.model_fields.get(error["loc"][-1])
        return "missing; add it" + (f" ({field.description})" if field else "")
    if kind in _BOUNDS:
        name, words = _BOUNDS[kind]
        return f"{found} is out of range; use a value {words} {context[name]:,.12g}"
    if kind == "literal_error":
        choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"{found} is not known; {suggestion(found, choices)}"
    if kind == "too_long":
        return f"has more than {context['max_length']:,} entries; use fewer"
    if kind == "too_short":
        return "is empty; give at least one entry"
    return f"found {found}; write {_FORMS[kind]}" if kind in _FORMS else str(error["msg"])


def _with_range_keys(document: Document, path: KeyPath, grid: Any, is_axis: bool = False) -> Any:
    if names_states(grid) and not is_axis:
        return {x: _with_range_keys(document, (*path, x), axis, True) for x, axis in grid.items()}
    is_range = isinstance(grid, dict)
    return known_keys(document, path, grid, GridRange.model_fields) if is_range else grid


def _with_jump_keys(document: Document, path: KeyPath, kinds: Any) -> list[Any]:
    return [
        known_keys(document, (*path, i), own, JumpSection.model_fields)
        if isinstance(own, dict)
        else own
        for i, own in enumerate(as_list(kinds))
    ]


def _has_unnamed_axes(grid: Any) -> bool:
    if isinstance(grid, list):
        return all(isinstance(axis, list | dict) for axis in grid)
    return names_states(grid) and grid.keys() == GridRange.model_fields.keys()


def validated(document: Document, path: KeyPath, data: dict[str, Any], section: Any) -> Any:
    """The section, or None after complaints. An empty value counts as absent."""
    given = {key: value for key, value in data.items() if value not in (None, [], {})}
    if _has_unnamed_axes(given.get("grid")):
        example = "{x: [0, 1, 2], v: {start: 0, stop: 1, points: 5}}"
        document.complain((*path, "grid"), f"name each state, as in {example}")
        return None
    for key in data.keys() & {
        "grid",
        "strike",
        "sensitivity",
        "weights",
        "direction",
        "tolerances",
    }:
        if data[key] == []:
            document.complain((*path, key), "is empty; give at least one entry, or leave it out")
    try:
        return section.model_validate(given)
    except ValidationError as errors:
        for error in errors.errors():
            where = tuple(part for part in error["loc"] if part not in SHAPES)
            document.complain((*path, *where), _explain(error, section))
        return None


def _name_key(data: dict[str, Any]) -> str:
    return next((key for key in data if key.lower() == "name"), "name")


def named_kind(data: Any, kinds: Mapping[str, Any]) -> Any:
    """The section that `data` names, or None."""
    return kinds.get(str(read_word(data.get(_name_key(data))))) if isinstance(data, dict) else None


def named_section(
    document: Document,
    key: str,
    data: Any,
    kinds: Mapping[str, Any],
    numbers: Mapping[str, float] | None = None,
) -> Any:
    """The model or the quantity: its `name` decides which keys it has.

    Its numbers may be made of the given `numbers`; those of a model, of each other.
    """
    if not isinstance(data, dict):
        problem = "missing" if data is None else f"found {shown(data)}"
        document.complain((key,), f"{problem}; write {key}: {{name: {next(iter(kinds))}, ...}}")
        return None
    spelled = _name_key(data)
    name = read_word(data.get(spelled))
    if (kind := named_kind(data, kinds)) is None:
        problem = "missing" if name is None else f"{shown(data[spelled])} is not known"
        mend = not_offered.NAMES.get(str(name)) or suggestion(shown(name or ""), kinds)
        document.complain((key, spelled), f"{problem}; {mend}")
        return None
    entries = known_keys(document, (key,), data, kind.model_fields)
    if "grid" in entries and not _has_unnamed_axes(entries["grid"]):
        entries["grid"] = _with_range_keys(document, (key, "grid"), entries["grid"])
    if "strike" in entries:
        entries["strike"] = _with_range_keys(document, (key, "strike"), entries["strike"], True)
    if entries.get("jumps"):
        entries["jumps"] = _with_jump_keys(document, (key, "jumps"), entries["jumps"])
    if numbers is None:
        written = kind.named_numbers(entries)
    else:
        written = {each: (("model", each), value) for each, value in numbers.items()}
    entries = NamedNumbers(document, written).filled_in(key, entries, kind)
    return validated(document, (key,), entries | {"name": name}, kind)
