"""What a model states about itself, and how a built-in one writes its formulas."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from ...estimator.problem.formula import ZERO
from ...estimator.problem.model import Matrix, Model
from ...estimator.problem.parser import parse
from ..document import Document
from ..faults import KeyPath
from ..section import Section


class ModelSection(Section):
    """Its fields are the model's keys, and its docstring describes it in the JSON Schema."""

    name: str

    title: ClassVar[str]
    """In tables and figures."""
    state_noun: ClassVar[str] = "state"
    """What a run's heading counts."""
    aliases: ClassVar[dict[str, str]] = {}
    """Other spellings of its required keys."""
    never_commutes: ClassVar[bool] = False
    """Whether its noise is known not to commute. Otherwise the formulas are tested."""

    @abstractmethod
    def build(self, document: Document) -> Model:
        """After a complaint, it has stand-ins where it was faulty, so that checks can go on."""

    def sensitivity_names(self, model: Model) -> dict[str, tuple[str, ...]]:
        """What `sensitivity` may name beside the formulas' own names, and which of those move."""
        return {f"{state}0": (state,) for state in model.states}

    @classmethod
    def named_numbers(cls, entries: Mapping[str, Any]) -> dict[str, tuple[KeyPath, Any]]:
        """What its numbers may be made of: each name's place, and what is written there."""
        spellings = {key: key for key in entries if key != "name"} | cls.aliases
        return {
            spelling: (("model", key), entries[key])
            for spelling, key in spellings.items()
            if isinstance(entries.get(key), str | float | int)
        }

    def names_at(self, place: KeyPath, model: Model) -> tuple[str, ...]:
        """The formulas' names for the number at a place in this section; none for a correlation."""
        key, *index = self.aliases.get(str(place[0]), place[0]), *place[1:]
        names = self.sensitivity_names(model).get(str(key), (str(key),) * (key in model.start))
        return (names[int(index[0])],) if index and names else names


def from_formulas(
    states: dict[str, float],
    parameters: dict[str, float],
    equations: Mapping[str, Sequence[str]],
    horizon: float,
    nonnegative: tuple[str, ...] = (),
    correlation: Matrix | None = None,
) -> Model:
    """Each state's equation is its drift, followed by a coefficient for each Brownian motion."""
    known = [*states, *parameters]
    drift = tuple(parse(equations[state][0], known) for state in states)
    diffusion = tuple(
        tuple(ZERO if text == "0" else parse(text, known) for text in equations[state][1:])
        for state in states
    )
    return Model(states, parameters, drift, diffusion, horizon, nonnegative, correlation)
