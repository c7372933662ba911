"""Functions that schemes may call by name, in SymPy's terms, with their derivatives."""

import math
from collections.abc import Callable
from typing import Any

import sympy

from ..simd.surface import SPAN
from .chi_squared import BEND, CENTRAL, LEAST_PARAMETER, NONCENTRAL

TINY = 1e-100
"""States are clipped here, not at 0, so that the tangent of √x is a finite number times 0."""
_ADDED = 1e-90  # to a root's argument for the same reason; unlike `TINY` it stays in the values


class Opaque(sympy.Function):
    """SymPy has nothing to learn from its arguments, and must not walk them to find that out."""

    is_number = False
    is_commutative = True


class Select(Opaque):
    """The second argument where the first is positive, else the third."""

    def fdiff(self, argindex: int = 1) -> Any:
        if argindex == 1:
            return sympy.S.Zero
        is_first_branch = argindex == 2
        return Select(self.args[0], int(is_first_branch), int(not is_first_branch))


class Power(sympy.Function):
    """A general power, which SymPy must not expand or evaluate."""

    def fdiff(self, argindex: int = 1) -> Any:
        base, exponent = self.args
        return exponent * Power(base, exponent - 1) if argindex == 1 else self * sympy.log(base)


class Surface(Opaque):
    """Two variables, the order of the derivative in each, and the number of a table."""

    def fdiff(self, argindex: int = 1) -> Any:
        arguments = list(self.args)
        arguments[argindex + 1] += 1
        return Surface(*arguments)


class Exponential(Opaque):
    """−log Φ(−z), which is exponential if z is normal."""

    def fdiff(self, argindex: int = 1) -> Any:
        return sympy.exp(self - self.args[0] ** 2 / 2) / math.sqrt(2 * math.pi)


def larger(a: Any, b: Any) -> Any:
    return Select(a - b, a, b)


def _root_of(parameter: Any) -> Any:
    return sympy.sqrt(larger(parameter, LEAST_PARAMETER))


def _tabulated(table: int, root: Any, z: Any) -> Any:
    return Surface(sympy.root(root / (root + BEND), 4), z, 0, 0, table)


def _noncentral_quantile(noncentrality: Any, z: Any) -> Any:
    root = _root_of(noncentrality)
    continued = (root + larger(z, -larger(root, SPAN))) ** 2 + _tabulated(NONCENTRAL, root, z)
    return Select(noncentrality - LEAST_PARAMETER, larger(continued, 0), 0)


def _central_quantile(freedom: Any, z: Any) -> Any:
    root = _root_of(sympy.sympify(freedom) / 2)
    logarithm = _tabulated(CENTRAL, root, z) * sympy.sqrt(1 + root**2) / root**2
    return freedom * sympy.exp(logarithm)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "exp": sympy.exp,
    "sqrt": sympy.sqrt,
    "root": lambda base, exponent: Select(base, Power(base + _ADDED, exponent), 0),
    "tiny": lambda: sympy.Float(_ADDED),
    "larger": larger,
    "select": Select,
    "factored": sympy.factor_terms,
    "noncentral_quantile": _noncentral_quantile,
    "central_quantile": _central_quantile,
}
