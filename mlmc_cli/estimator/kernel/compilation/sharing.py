"""Walks over expressions that visit each shared part once.

A step reuses its parts many times over. SymPy's own walks take it for a tree, and so take minutes.
"""

from collections import Counter
from functools import cache, lru_cache
from typing import Any

import sympy

_LARGEST_TREE = 20_000  # parts; SymPy sorts one that large in about a second


@lru_cache(maxsize=2**16)
def atoms_in(expression: Any) -> frozenset[Any]:
    return frozenset().union(*map(atoms_in, expression.args) if expression.args else [{expression}])


def symbols_in(expression: Any) -> set[Any]:
    return {atom for atom in atoms_in(expression) if atom.is_Symbol}


@lru_cache(maxsize=2**16)
def _size_as_a_tree(expression: Any) -> int:
    return 1 + sum(map(_size_as_a_tree, expression.args))


def shared_parts(expressions: list[Any], prefix: str) -> tuple[list[tuple[Any, Any]], list[Any]]:
    """A symbol for each part that is used twice, and the expressions in those symbols.

    SymPy also finds the terms and factors that parts have in common, but only in a small tree.
    """
    expressions, symbols = list(map(sympy.sympify, expressions)), sympy.numbered_symbols(prefix)
    if max(map(_size_as_a_tree, expressions), default=0) <= _LARGEST_TREE:
        shared, results = sympy.cse(expressions, symbols)
        return shared, results
    uses, waiting, named = Counter[Any](), list(expressions), list[tuple[Any, Any]]()
    while waiting:
        uses[part := waiting.pop()] += 1
        waiting += part.args * (uses[part] == 1)

    @cache
    def short(part: Any) -> Any:
        rebuilt = part.func(*map(short, part.args)) if part.args else part
        if uses[part] == 1 or not part.args:
            return rebuilt
        named.append((next(symbols), rebuilt))
        return named[-1][0]

    return named, list(map(short, expressions))


def derivative(expression: Any, rates: dict[Any, Any]) -> Any:
    """When each symbol changes at its rate."""

    @cache
    def of(part: Any) -> Any:
        if atoms_in(part).isdisjoint(rates):
            return sympy.S.Zero
        if part.is_Symbol:
            return sympy.sympify(rates[part])
        if hasattr(part, "moved_at"):
            return part.moved_at(list(map(of, part.args)))
        moved = ((i, of(argument)) for i, argument in enumerate(part.args))
        return sympy.Add(*(_partial(part, i) * rate for i, rate in moved if rate != 0))

    return of(expression)


def _partial(expression: Any, index: int) -> Any:
    arguments = expression.args
    if expression.is_Add:
        return sympy.S.One
    if expression.is_Mul:
        return sympy.Mul(*arguments[:index], *arguments[index + 1 :])
    if expression.is_Pow and index == 0:
        return expression.exp * expression.base ** (expression.exp - 1)
    return (
        expression * sympy.log(expression.base)
        if expression.is_Pow
        else expression.fdiff(index + 1)
    )
