"""What a model states about itself, and how a built-in one writes its formulas."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

from ...estimator.problem.formula import ZERO, parse
from ...estimator.problem.model import Matrix, Model
from ..document import Document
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
