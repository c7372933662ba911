"""The `model` key of a fit, which needs no T and no starts, and its entries at other values."""

from collections.abc import Mapping
from typing import Any

from ...estimator.problem.model import HORIZON, Model
from ..document import Document
from ..faults import KeyPath
from ..keys import canonical_key
from ..models import MODELS
from ..models.section import SHARED_KEYS, ModelSection
from ..named_numbers import as_written, mapped
from ..validation import named_kind, named_section

_STAND_IN = 1


def with_stand_ins(entries: Any) -> Any:
    if not (kind := named_kind(entries, MODELS)):
        return entries
    spelled = {canonical_key(key, kind.model_fields): key for key in entries}
    filled = dict(entries)
    for key in {HORIZON, "x0", "v0"} & kind.model_fields.keys():
        if filled.get(own := spelled.get(key, key)) is None:
            filled[own] = _STAND_IN
    if "states" in kind.model_fields:
        states = filled.get(own := spelled.get("states", "states")) or filled.get(
            spelled.get("drift")
        )
        starts = states if isinstance(states, dict) and own in filled else {}
        if isinstance(states := [states] if isinstance(states, str) else states, list | dict):
            filled[own] = {
                str(x): _STAND_IN if starts.get(x) is None else starts[x] for x in states
            }
    return filled


def entries_at(
    document: Document, section: ModelSection, model: Model, values: Mapping[str, float]
) -> dict[str, Any]:
    """As they were written, but for these starts and parameters."""

    def changed(path: KeyPath, written: Any) -> Any:
        is_a_number = isinstance(written, float) or ("model", *path) in document.made_of_names
        names = section.names_at(path, model) if is_a_number and path[0] not in SHARED_KEYS else ()
        if values.keys().isdisjoint(names):
            return written
        numbers = [float(values.get(name, model.start[name])) for name in names]
        return numbers if len({*numbers}) > 1 else numbers[0]

    entries = {"name": section.name} | section.model_dump(exclude_none=True)
    entries = as_written({"model": entries}, document)["model"]
    return {
        key: value for key, value in mapped(entries, (), changed).items() if value not in ([], {})
    }


def is_valid(entries: dict[str, Any]) -> bool:
    if section := named_section(document := Document(""), "model", entries, MODELS):
        section.read(document)
    return not document.faults
