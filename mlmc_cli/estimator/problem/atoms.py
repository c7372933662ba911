"""Points at which the formulas show that there is no density."""

from .first_times import Line
from .formula import evaluate, names_in
from .over_the_path import dates_of
from .problem import Problem, ProblemError


def check_density(problem: Problem) -> None:
    """Raises `ProblemError` for one on a wall, or of a first time on dates."""
    model, quantity, start = problem.model, problem.quantity, problem.model.start
    for index, observable in enumerate(quantity.observables * quantity.is_density):
        if any(dates_of(stop) and Line.of(observable, stop, model) for stop in problem.stops):
            message = "a first time on dates is one of those dates, so it has no density"
            raise ProblemError("quantity", f"{message}; ask for a cdf")
        states = names_in(observable) & model.states.keys()
        for wall in (each for each in model.walls if states == {each.state}):
            edge = evaluate(observable, start | {wall.state: evaluate(wall.level, start)})
            if any(point[index] == edge for point in quantity.points) and not problem.stops:
                fault = "paths come to rest on" if wall.absorbs else "the density jumps at"
                mend = "ask for points a little inside it, or for a cdf"
                raise ProblemError("quantity", f"{fault} the wall at {edge:g}; {mend}")
