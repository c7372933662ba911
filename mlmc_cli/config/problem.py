"""A model section and a quantity section, put together as the problem that is solved."""

from dataclasses import replace

from ..estimator.problem.atoms import check_density
from ..estimator.problem.first_time_law import by_points
from ..estimator.problem.first_times import smoothed, with_sure_thresholds
from ..estimator.problem.formula import ZERO, name, names_in
from ..estimator.problem.model import HORIZON, Model
from ..estimator.problem.over_the_path import at_time
from ..estimator.problem.payoff import MOST_JUMPS, PayoffReader
from ..estimator.problem.problem import Problem, ProblemError
from ..estimator.problem.quantity import STRIKE, Partial
from ..estimator.problem.spelling import match_name
from ..estimator.problem.timetable import scheduled
from ..estimator.smoothing.kernel_density import KernelDensity
from ..estimator.smoothing.survival import weighs_survival
from .document import Document
from .models.section import ModelSection
from .path_formulas import declare_parts
from .quantities.section import QuantitySection
from .scalars import as_list
from .sensitivity import Sensitivity, check_what_cannot_follow, with_followers


def _starts(model: Model, are_random: bool = False) -> dict[str, str]:
    """x0 for the state x, unless that name is taken, or would be read as another state's."""
    states = (x for x in model.own_states if (x in dict(model.random_starts)) == are_random)
    spelled = {f"{state}0": state for state in states if not state[-1:].isdigit()}
    return {start: state for start, state in spelled.items() if not match_name(start, model.start)}


def numbers_for_quantities(model: Model) -> dict[str, float]:
    starts = {start: model.states[state] for start, state in _starts(model).items()}
    return model.parameters | starts | {HORIZON: model.horizon}


def _as_solved(problem: Problem, written: Problem, smoothing: str) -> Problem:
    check_density(problem)
    parts = (
        [] if smoothing == KernelDensity.name else by_points(problem, weighs_survival(smoothing))
    )
    if parts and isinstance(parts[0], Problem) and not problem.quantity.is_curve:
        return replace(parts[0], written=written)
    if not problem.quantity.formula:
        problem = replace(problem, quantity=with_sure_thresholds(problem.quantity, problem.model))
    return replace(scheduled(problem), written=written, parts=tuple(parts))


def build_problem(
    document: Document,
    model: Model,
    of_model: ModelSection,
    section: QuantitySection,
    asked: Sensitivity | list[Sensitivity],
    smoothing: str,
) -> Problem:
    """A list of first derivatives gives their gradient."""
    strike, starts = getattr(section, "strike", None), _starts(model)
    moved = [each.names for each in as_list(asked)]
    extras = {start: model.states[state] for start, state in starts.items()}
    extras[STRIKE] = strike if isinstance(strike, float) else 0.0
    definitions = {} if document.faults else of_model.definitions_in(document, model)
    definitions |= {start: name(state) for start, state in starts.items()}
    whole = with_followers(replace(model, parameters=model.parameters | extras), definitions, moved)
    moving = set(dict(whole.definitions)).union(*moved)
    check_what_cannot_follow(document, model, of_model, moving)
    drawn = {x0: at_time(name(x), ZERO) for x0, x in _starts(model, are_random=True).items()}
    document.declared, faults = document.declared._replace(parts=drawn), len(document.faults)
    declare_parts(document, section.where or {}, whole)
    is_sound = len(document.faults) == faults
    written = section.build(document if is_sound else replace(document, faults=[]), whole, moving)
    quantity = written
    if written.formula and written.formula != (
        formula := smoothed(written.formula, whole, moving, weighs_survival(smoothing))
    ):
        quantity = PayoffReader(whole, moving).mean_of(formula)

    unused = extras.keys() - set().union(*map(names_in, written.formulas + quantity.formulas))
    for start in sorted(starts.keys() & moving - unused):
        message = f"{start} moves in the payoff too; to hold it there, write {extras[start]:g}"
        document.warn(("quantity", "sensitivity"), message)
    model = replace(
        whole,
        parameters={key: value for key, value in whole.parameters.items() if key not in unused},
        definitions=tuple(pair for pair in whole.definitions if pair[0] not in unused),
    )
    if isinstance(asked, list):
        quantity = quantity.derivative(moved[0]).with_gradient(map(Partial, moved))
    elif asked.names:
        quantity = quantity.derivative(*asked)
    problem = Problem(model, quantity)
    if (payoff := quantity.payoff) and (edges := len(payoff.edges)) > MOST_JUMPS:
        document.complain(("quantity",), f"has {edges} comparisons; use at most {MOST_JUMPS}")
    try:
        return (
            problem if document.faults else _as_solved(problem, Problem(model, written), smoothing)
        )
    except ProblemError as error:
        document.complain(tuple(error.key.split(".")), str(error))
        return problem
