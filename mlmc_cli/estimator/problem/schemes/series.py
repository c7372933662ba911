"""The tailored scheme, but a square-root state that matters only by its integral takes no steps."""

from ..problem import Problem
from .tailored.gamma_series import with_a_series
from .tailored.reading import Reading
from .tailored.rule import Rule
from .tailored.scheme import Tailored


class Series(Tailored):
    name, title = "series", "Gamma series"

    def _read(self, problem: Problem) -> tuple[list[Rule], Reading]:
        stepped = Tailored().fitted(problem)
        return with_a_series(list(stepped.rules), stepped._reading), stepped._reading
