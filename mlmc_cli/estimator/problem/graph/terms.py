"""Terms: operations on other terms, where equal parts are one part.

The operations are a formula's, with negatives, inverses and roots as products and powers, and:

    select(c, a, b)     a where c > 0, else b
    floor(x)
    checked(x)          x, but undefined below 0: what is left of (√x)²
    sealed(x)           x, as a factor that no other cancels
    absorbing(a, b)     a b, but 0 if either is, though the other be infinite
    entry(array, i)     an array's i-th number, and at −1 its length
    locate(array, x)    the interval of a rising array that x lies in; tables are made of these two
    surface(u, v, i, j, table)    a tabulated function, differentiated i times in u and j in v
    uniform(key, i)     the i-th number of a path's own random stream
    normal(u)           the standard normal one that such a number stands for

Arithmetic folds numbers, and collects the powers of one base. It is for schemes and derivatives, so
a factor 0 drops a product, and x/x is 1. `lowering.py` keeps that from what a user wrote.
"""

from collections.abc import Callable, Container, Iterable, Mapping
from functools import lru_cache
from hashlib import blake2b
from typing import Any

from ..formula import OPERATIONS, Formula, evaluate
from ..formula import number as formula_number

MAX_PLAIN_EXPONENT = 16
"""Whole and half powers up to this are compiled as products, which beat exp(p log x)."""
_MOST_FACTORS = 8  # that a product is opened up to, so that a long one costs linear time
_KEPT_LEAVES = 1024  # most terms that are made are the same few numbers and symbols


class Term:
    """A leaf has a `label` in place of arguments: a number's value, or a symbol's name."""

    __slots__ = ("arguments", "depth", "key", "label", "operation")

    def __init__(self, operation: str, arguments: tuple["Term", ...], label: Any = None) -> None:
        self.operation, self.arguments, self.label = operation, arguments, label
        content = b"".join([a.key for a in arguments]) if arguments else repr(label).encode()
        self.key: bytes = blake2b(operation.encode() + content, digest_size=16).digest()
        """Of all that it is made of, and the same in every process."""
        self.depth: int = 1 + max([a.depth for a in arguments], default=0)

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Term):
            return self.key == other.key
        return self.is_number and bool(self.label == other)

    def __repr__(self) -> str:
        return f"{self.operation}{self.arguments}" if self.arguments else repr(self.label)

    @property
    def is_number(self) -> bool:
        return self.operation == "number"

    def __add__(self, other: "Term | float") -> "Term":
        return add(self, other)

    def __sub__(self, other: "Term | float") -> "Term":
        return ZERO if self == other else add(self, -as_term(other))

    def __rsub__(self, other: float) -> "Term":
        return as_term(other) - self

    def __neg__(self) -> "Term":
        return product(-1, self)

    def __mul__(self, other: "Term | float") -> "Term":
        return product(self, other)

    def __truediv__(self, other: "Term | float") -> "Term":
        return product(self, power(other, -1))

    def __rtruediv__(self, other: float) -> "Term":
        return as_term(other) / self

    def __pow__(self, exponent: "Term | float") -> "Term":
        return power(self, exponent)

    __radd__, __rmul__ = __add__, __mul__


@lru_cache(maxsize=_KEPT_LEAVES)
def _leaf(operation: str, label: Any) -> Term:
    return Term(operation, (), label)


def as_term(value: Term | float) -> Term:
    return value if isinstance(value, Term) else _leaf("number", float(value) + 0.0)


def symbol(*name: Any) -> Term:
    """Its name is what it is, then any indices. None is ever a user's."""
    return _leaf("symbol", name)


ZERO, ONE = as_term(0), as_term(1)


def _rank(term: Term) -> tuple[int, bytes]:
    return term.depth, term.key


def _node(operation: str, *arguments: Term) -> Term:
    if operation in OPERATIONS and all(each.is_number for each in arguments):
        numbers = tuple(formula_number(each.label) for each in arguments)
        return as_term(evaluate(Formula(operation, numbers), {}))
    return Term(operation, arguments)


def add(*terms: Term | float) -> Term:
    """In pairs, so that a sum which several others contain is worked out once."""
    kept = [as_term(term) for term in terms if term != 0]
    while len(kept) > 1:
        pairs = (sorted(pair, key=_rank) for pair in zip(kept[::2], kept[1::2], strict=False))
        kept = [*(_node("add", *pair) for pair in pairs), *kept[len(kept) // 2 * 2 :]]
    return kept[0] if kept else ZERO


def is_plain_exponent(exponent: float) -> bool:
    return abs(exponent) <= MAX_PLAIN_EXPONENT and (2.0 * exponent).is_integer()


def as_power(term: Term) -> tuple[Term, float]:
    """Its base, and a plain exponent."""
    if term.operation == "pow":
        base, exponent = term.arguments
        if exponent.is_number and is_plain_exponent(exponent.label):
            return base, exponent.label
    return term, 1.0


def factors_of(term: Term) -> tuple[Term, ...]:
    return term.arguments if term.operation == "mul" else (term,)


def _raised(base: Term, exponent: float, was_a_root: bool) -> Term:
    if was_a_root and exponent.is_integer():
        base = Term("checked", (base,))
    return base if exponent == 1 else Term("pow", (base, as_term(exponent)))


def product(*terms: Term | float) -> Term:
    whole = list(map(as_term, terms))
    factors = [factor for term in whole for factor in factors_of(term)]
    scale, exponents, roots = 1.0, dict[Term, float](), set[Term]()
    for factor in factors if sum(not f.is_number for f in factors) <= _MOST_FACTORS else whole:
        if factor.is_number:
            scale *= factor.label
            continue
        base, exponent = as_power(factor)
        exponents[base] = exponents.get(base, 0.0) + exponent
        if not exponent.is_integer():
            roots.add(base)
    kept = sorted((_raised(b, e, b in roots) for b, e in exponents.items() if e), key=_rank)
    if not (scale and kept):
        return as_term(scale)
    kept[:0] = [as_term(scale)] * (scale != 1)
    return Term("mul", tuple(kept)) if len(kept) > 1 else kept[0]


def power(base: Term | float, exponent: Term | float) -> Term:
    base, exponent = as_term(base), as_term(exponent)
    if base.is_number or not (exponent.is_number and exponent.label.is_integer()):
        return _node("pow", base, exponent)
    if exponent == 0:
        return ONE
    if base.operation == "mul":
        return product(*(power(factor, exponent) for factor in base.arguments))
    inner, own = as_power(base)
    return _raised(inner, own * exponent.label, not own.is_integer())


def sqrt(x: Term | float) -> Term:
    return power(x, 1 / 2)


def exp(x: Term | float) -> Term:
    return _node("exp", as_term(x))


def log(x: Term) -> Term:
    """That of a state which is stepped in its logarithm needs neither function."""
    exponents = [factor.arguments[0] for factor in factors_of(x) if factor.operation == "exp"]
    rest = product(*(factor for factor in factors_of(x) if factor.operation != "exp"))
    return add(_node("log", rest), *exponents)


def larger(a: Term | float, b: Term | float) -> Term:
    return _node("max", as_term(a), as_term(b))


def select(condition: Term, first: Term | float, second: Term | float) -> Term:
    if condition.is_number:
        return as_term(first if condition.label > 0 else second)
    return Term("select", (condition, as_term(first), as_term(second)))


_BUILDERS: dict[str, Callable[..., Term]] = {
    "add": add,
    "mul": product,
    "pow": power,
    "neg": lambda x: -x,
    "inverse": lambda x: 1 / x,
    "sqrt": sqrt,
    "log": log,
    "select": select,
}


def applied(operation: str, *arguments: Term | float) -> Term:
    terms = map(as_term, arguments)
    return _BUILDERS[operation](*terms) if operation in _BUILDERS else _node(operation, *terms)


def in_order(terms: Iterable[Term], known: Container[Term] = ()) -> list[Term]:
    """All their parts that are not `known`, each once and after its own parts."""
    order, seen = list[Term](), set[bytes]()
    waiting = [(term, False) for term in terms][::-1]
    while waiting:
        term, is_ready = waiting.pop()
        if is_ready:
            order.append(term)
        elif not (term.key in seen or term in known):
            seen.add(term.key)
            waiting.append((term, True))
            waiting += [(argument, False) for argument in reversed(term.arguments)]
    return order


def symbols_in(*terms: Term) -> list[Term]:
    return [part for part in in_order(terms) if part.operation == "symbol"]


def all_substituted(
    terms: Iterable[Term | float], values: Mapping[Term, Term | float]
) -> list[Term]:
    roots, new = list(map(as_term, terms)), dict[Term, Term]()
    for part in in_order(roots):
        if part in values:
            new[part] = as_term(values[part])
        elif any(argument in new for argument in part.arguments):
            new[part] = applied(part.operation, *(new.get(a, a) for a in part.arguments))
    return [new.get(root, root) for root in roots]


def substituted(term: Term | float, values: Mapping[Term, Term | float]) -> Term:
    return all_substituted([term], values)[0]


def summands(term: Term, is_whole: Callable[[Term], bool] = lambda _term: False) -> list[Term]:
    """Of a sum, and of the sums within it unless they are to stay whole."""
    found, waiting = list[Term](), [term]
    while waiting:
        part = waiting.pop()
        if part.operation == "add" and (part is term or not is_whole(part)):
            waiting += reversed(part.arguments)
        else:
            found.append(part)
    return found


def factored(term: Term, factor: Term) -> Term:
    """x (1 + a + b) for x + a x + b x, which halves the work of a step and of its tangent."""
    having, rest = list[Term](), list[Term]()
    for part in summands(term):
        (having if factor in factors_of(part) else rest).append(part)
    return add(factor * add(*(part / factor for part in having)), *rest)
