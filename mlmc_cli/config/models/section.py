"""What a model states about itself, and how a built-in one writes its formulas."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

from pydantic import Field

from ...estimator.problem.formula import ZERO, Formula, name, names_in, substituted
from ...estimator.problem.model import HORIZON, Matrix, Model
from ...estimator.problem.parser import parse
from ..document import Document
from ..faults import KeyPath
from ..formulas import check_new_name
from ..scalars import FormulaText
from ..section import Section
from .draws import random_numbers, with_draws
from .jumps import Jumps, JumpSection, with_jumps
from .tables import Table, declare_tables
from .walls import Walls, doubt_clipping, with_walls

WALL_KEYS = "reflecting", "absorbing"
SHARED_KEYS = (*WALL_KEYS, "tables", "draw", "jumps")


class ModelSection(Section):
    """Its fields are the model's keys, and its docstring describes it in the JSON Schema."""

    name: str
    reflecting: Walls | None = Field(None, description="by state: [low, high]; null is no wall")
    absorbing: Walls | None = Field(None, description="by state: walls at which it stays")
    tables: dict[str, Table] | None = Field(None, description="functions, given by their values")
    draw: dict[str, FormulaText] | None = Field(
        None, description="numbers that are drawn once for each path, by their laws"
    )
    jumps: Jumps | None = Field(
        None, description="kinds of jump: when each comes, and what it does"
    )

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

    def own_jumps(self) -> list[JumpSection]:
        """Those of a built-in model, as a user would write them."""
        return []

    def numbers(self) -> dict[str, float]:
        """A built-in model's parameters."""
        return self.model_dump(exclude={"name", "x0", "v0", HORIZON, *SHARED_KEYS})

    def read(self, document: Document) -> tuple[Self, Model]:
        """With the keys that all models share. The section has its tables' numbers inline."""
        section = self
        if self.tables:
            taken = [*self.named_numbers(dict(self)), *getattr(self, "states", ())]
            section = self.model_copy(
                update={"tables": declare_tables(document, self.tables, taken)}
            )
        model = self.build(document)
        for drawn in self.draw or ():
            check_new_name(document, ("model", "draw", drawn), model.start)
        if self.draw and not document.faults:
            model = self._with_draws(document, model)
        kinds: dict[KeyPath, JumpSection] = {
            **{("model", "jump_rate", i): own for i, own in enumerate(self.own_jumps())},
            **{("model", "jumps", i): own for i, own in enumerate(self.jumps or ())},
        }
        if kinds and not document.faults:
            model = with_jumps(document, kinds, model)
        if (self.reflecting or self.absorbing) and not document.faults:
            walls = {key: getattr(self, key) or {} for key in WALL_KEYS}
            model = with_walls(document, walls, model, self.formulas_in(document, model))
        doubt_clipping(document, model)
        return section, model

    def _with_draws(self, document: Document, model: Model) -> Model:
        formulas, drawn = self.formulas_in(document, model), tuple(self.draw or ())
        laws = {x: formulas["model", "draw", x] for x in drawn}
        fixed = {
            path: formula
            for path, formula in formulas.items()
            if path[1] not in SHARED_KEYS and not self.names_at(path[1:], model)
        }
        random = random_numbers(laws, self.definitions_in(document, model))
        return with_draws(document, model, drawn, random, fixed)

    def formulas_in(self, document: Document, model: Model) -> dict[KeyPath, Formula]:
        """Of its numbers that are made of others, in the names of the model's formulas."""

        def renamed(formula: Formula) -> Formula:
            own = ((each, self.names_at((each,), model)) for each in names_in(formula))
            return substituted(formula, {each: name(names[0]) for each, names in own if names})

        made = document.made_of_names.items()
        return {path: renamed(formula) for path, (_, formula) in made if path[0] == "model"}

    def definitions_in(self, document: Document, model: Model) -> dict[str, Formula]:
        """The same by name, for its fixed starts and parameters."""
        return {
            own: formula
            for (_, *place), formula in self.formulas_in(document, model).items()
            if place[0] not in SHARED_KEYS
            for own in self.names_at(tuple(place), model)
            if own not in dict(model.random_starts)
        }

    def sensitivity_names(self, model: Model) -> dict[str, tuple[str, ...]]:
        """What `sensitivity` may name beside the formulas' own names, and which of those move."""
        return {f"{state}0": (state,) for state in model.own_states}

    @classmethod
    def named_numbers(cls, entries: Mapping[str, Any]) -> dict[str, tuple[KeyPath, Any]]:
        """What its numbers may be made of: each name's place, and what is written there."""
        spellings = {key: key for key in entries if key != "name"} | cls.aliases
        return named_entries(entries, "draw") | {
            spelling: (("model", key), entries[key])
            for spelling, key in spellings.items()
            if isinstance(entries.get(key), str | float | int)
        }

    def names_at(self, place: KeyPath, model: Model) -> tuple[str, ...]:
        """The formulas' names for the number at a place in this section; none for a correlation."""
        key, *index = self.aliases.get(str(place[0]), place[0]), *place[1:]
        names = self.sensitivity_names(model).get(str(key), (str(key),) * (key in model.start))
        return (names[int(index[0])],) if index and names else names


def named_entries(entries: Mapping[str, Any], key: str) -> dict[str, tuple[KeyPath, Any]]:
    given = entries[key].items() if isinstance(entries.get(key), dict) else ()
    return {own: (("model", key, own), value) for own, value in given}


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
