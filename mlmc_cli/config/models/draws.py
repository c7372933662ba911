"""The `draw` key. A random parameter becomes a state that never moves, with a random start."""

from collections.abc import Mapping
from dataclasses import replace
from graphlib import TopologicalSorter

from ...estimator.problem.formula import ZERO, Formula, name, names_in, substituted
from ...estimator.problem.model import HORIZON, Model, normal_of
from ...estimator.problem.vocabulary import NORMAL
from ..document import Document
from ..faults import KeyPath


def random_numbers(
    laws: Mapping[str, Formula], definitions: Mapping[str, Formula]
) -> dict[str, Formula]:
    """Those that are drawn or made of such, each in the normals and in fixed numbers."""
    every = dict(definitions)
    every |= {x: substituted(law, {NORMAL: name(normal_of(x))}) for x, law in laws.items()}
    found = dict[str, Formula]()
    for own in TopologicalSorter({x: sorted(names_in(f)) for x, f in every.items()}).static_order():
        if own in laws or (own in every and names_in(every[own]) & found.keys()):
            found[own] = substituted(every[own], found)
    return found


def with_draws(
    document: Document,
    model: Model,
    drawn: tuple[str, ...],
    random: Mapping[str, Formula],
    fixed: Mapping[KeyPath, Formula],
) -> Model:
    """`fixed` are the formulas of the numbers that no path can have for itself."""
    fixed = {**fixed, **{("model", HORIZON): name(HORIZON)}}
    for path, formula in fixed.items():
        if names_in(formula) & random.keys():
            mend = "only starts, parameters and walls can be drawn; give it a fixed number"
            document.complain(path, f"is the same for all paths: {mend}")
            return model
    values = model.parameters | document.medians
    added = {x: values[x] for x in random if x not in model.states}
    model = model.with_motions(len(drawn))
    return replace(
        model,
        states=model.states | added,
        parameters={key: value for key, value in model.parameters.items() if key not in added},
        drift=model.drift + (ZERO,) * len(added),
        diffusion=model.diffusion + ((ZERO,) * model.motions,) * len(added),
        drawn=drawn,
        random_starts=tuple(random.items()),
        random_parameters=len(added),
    )
