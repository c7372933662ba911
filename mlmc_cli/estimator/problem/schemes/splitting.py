"""The tailored scheme, but a square-root state with d ≥ 1 follows its own Brownian increments.

Its step is a squared normal between two halves of the drift, as in Ninomiya and Victoir's
splitting, with the first two moments exact. It costs a tenth of an exact step and allows an
antithetic path. But fine and coarse paths part where they come near 0.
"""

from ..problem import Problem
from .tailored.choosing import read_rules
from .tailored.reading import Reading
from .tailored.rule import Rule
from .tailored.scheme import Tailored


class Splitting(Tailored):
    name, title = "splitting", "Splitting"

    def _read(self, problem: Problem) -> tuple[list[Rule], Reading]:
        return read_rules(problem, may_split=True)
