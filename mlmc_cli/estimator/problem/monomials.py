"""A formula as a sum of products of powers of the states, which is how its structure is read."""

from collections.abc import Collection, Iterable, Mapping
from functools import reduce
from itertools import product
from math import prod
from typing import NamedTuple

from .formula import LEAVES, ZERO, Formula, evaluate, name, names_in, number, product_of
from .model import PHASE, TIME, TIMES, Model

_MOST_TERMS = 64  # a product of sums with more is left as it stands
_DIGITS = 12  # of an exponent, so that 2·0.7 − 1 is 0.4


class Monomial(NamedTuple):
    constants: tuple[Formula, ...] = ()
    """Factors that read only parameters."""
    powers: tuple[tuple[str, float], ...] = ()
    others: tuple[Formula, ...] = ()
    """Factors that vary with the states or the time in any other way."""

    def power_of(self, state: str) -> float:
        return dict(self.powers).get(state, 0.0)

    def is_power(self, state: str, exponent: float) -> bool:
        """Whether it is a constant times this power, and nothing else."""
        return not self.times(Monomial(powers=((state, -exponent),))).varies

    @property
    def varies(self) -> bool:
        return bool(self.powers or self.others)

    @property
    def coefficient(self) -> Formula:
        return product_of(self.constants)

    def times(self, other: "Monomial") -> "Monomial":
        sums = dict(self.powers)
        for x, exponent in other.powers:
            sums[x] = round(sums.get(x, 0.0) + exponent, _DIGITS)
        powers = tuple(sorted([power for power in sums.items() if power[1]]))
        return Monomial(self.constants + other.constants, powers, self.others + other.others)

    def formula(self) -> Formula:
        powers = (name(x) if p == 1 else _raised(name(x), p) for x, p in self.powers)
        return product_of((*self.constants, *powers, *self.others))


Polynomial = tuple[Monomial, ...]


def _raised(base: Formula, exponent: float) -> Formula:
    return Formula("pow", (base, number(exponent)))


def without_guards(formula: Formula, positive: Collection[str]) -> Formula:
    """max(x, 0) and abs(x) are x itself, for a state that is never negative."""
    operation, arguments = formula
    if operation in LEAVES or names_in(formula).isdisjoint(positive):
        return formula
    for state in map(name, positive if operation in ("abs", "max") else ()):
        if formula == ("abs", (state,)) or (operation, set(arguments)) == ("max", {state, ZERO}):
            return state
    return Formula(operation, tuple(without_guards(part, positive) for part in arguments))


class Expander:
    """`moving` are the names that a sensitivity moves. Their present values prove nothing.

    Powers that would cancel a root or a pole, as in √x √x, are collected only for states that are
    `positive` or clipped, or that are named as `safe`.
    """

    def __init__(
        self,
        model: Model,
        moving: Collection[str],
        positive: Collection[str],
        safe: Collection[str] = (),
    ) -> None:
        self._varying, self._moving, self._positive = {*model.states, *TIMES}, moving, positive
        self._values: Mapping[str, float] = model.start
        self._safe = {*positive, *model.nonnegative, *safe}

    def __call__(self, formula: Formula) -> Polynomial:
        return self._terms(without_guards(formula, self._positive))

    def _fixed_value(self, formula: Formula) -> float | None:
        names = names_in(formula)
        is_fixed = names.isdisjoint(self._varying) and names.isdisjoint(self._moving)
        return float(evaluate(formula, self._values)) if is_fixed else None

    def _terms(self, formula: Formula) -> Polynomial:
        operation, arguments = formula
        if names_in(formula).isdisjoint(self._varying):
            return () if self._fixed_value(formula) == 0 else (Monomial((formula,)),)
        if names_in(formula) & self._varying <= {*TIMES} and PHASE in names_in(formula):
            return (Monomial(others=(formula,)),)  # a term for each phase would be too many
        if operation == "name" and arguments[0] != TIME:
            return (Monomial(powers=((arguments[0], 1.0),)),)
        if operation == "add":
            return tuple(term for part in arguments for term in self._terms(part))
        if operation == "neg":
            return self._terms(Formula("mul", (number(-1), *arguments)))
        expanded = None
        if operation == "mul":
            expanded = self._product(list(map(self._terms, arguments)))
        elif operation in ("sqrt", "inverse"):
            expanded = self._power(arguments[0], 1 / 2 if operation == "sqrt" else -1.0)
        elif operation == "pow" and (exponent := self._fixed_value(arguments[1])) is not None:
            expanded = self._power(arguments[0], exponent)
        return (Monomial(others=(formula,)),) if expanded is None else expanded

    def _power(self, base: Formula, exponent: float) -> Polynomial | None:
        terms = self._terms(base)
        if len(terms) != 1 or terms[0].others:
            return None
        (term,) = terms
        # √(x²) is not x, and √(−x) is not √−1 √x.
        is_signed = any(x not in self._positive for x, _ in term.powers)
        is_plain = len(term.powers) == 1 == term.powers[0][1] or not is_signed
        size = evaluate(term.coefficient, self._values)
        if not (exponent.is_integer() or (is_plain and size > 0)):
            return None
        constants = (_raised(term.coefficient, exponent),) if term.constants else ()
        powers = tuple((x, p * exponent) for x, p in term.powers)
        raised = Monomial(constants).times(Monomial(powers=powers))
        return (raised,) if self._keeps_domains(terms, raised) else None

    def _keeps_domains(self, factors: Iterable[Monomial], whole: Monomial) -> bool:
        return all(
            (p.is_integer() or not whole.power_of(x).is_integer())
            and (p > 0 or whole.power_of(x) < 0)
            for factor in factors
            for x, p in factor.powers
            if x not in self._safe
        )

    def _product(self, factors: list[Polynomial]) -> Polynomial | None:
        if prod(map(len, factors)) > _MOST_TERMS:
            return None
        choices = list(product(*factors))
        terms = tuple(reduce(Monomial.times, choice, Monomial()) for choice in choices)
        return terms if all(map(self._keeps_domains, choices, terms)) else None
