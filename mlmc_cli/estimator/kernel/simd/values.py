"""Run-time values, as kernel code sees them while it is compiled. Their operators write LLVM.

One value may hold many samples, one sample a lane. Code written with them reads like scalar code
and is vectorised by construction, where LLVM's loop vectoriser gives up on branches and on pointers
that might alias. Scalars broadcast. The only fast-math flag is `contract` (fused multiply-add), so
NaN checks survive.
"""

import struct
from collections.abc import Callable
from functools import cache, reduce
from typing import Any, NamedTuple

from .code import result_of

WIDTH = 16
"""Lanes in a value; a block takes two passes. With AVX2, 8 wait on latency and 32 spill. It is
the same on every processor, since lanes iterate together and digits would depend on it."""

_ELEMENTS = "i1", "i64", "double"  # each converts to those after it


class Kind(NamedTuple):
    rank: int
    has_lanes: bool

    def __str__(self) -> str:
        return f"<{WIDTH} x {_ELEMENTS[self.rank]}>" if self.has_lanes else _ELEMENTS[self.rank]


TRUTH, INTEGER, FLOAT, MASK, BITS, LANES = (
    Kind(rank, has_lanes) for has_lanes in (False, True) for rank in range(len(_ELEMENTS))
)
_OF_PYTHON = (bool, TRUTH), (int, INTEGER), (float, FLOAT)


class KernelCodeError(TypeError):
    """Kernel code does something that cannot be compiled."""


class Operand:
    """Anything that is known only when the code runs."""

    __slots__ = ("kind", "name")
    kind: Any
    name: str

    def __init__(self, kind: Any, name: str) -> None:
        object.__setattr__(self, "kind", kind)
        object.__setattr__(self, "name", name)

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"

    def __bool__(self) -> bool:
        raise KernelCodeError("a function that branches at run time needs @inlined or @device")


def kind_of(value: Any) -> Any:
    """None for what has no run-time form."""
    if isinstance(value, Operand):
        return value.kind
    return next((kind for python, kind in _OF_PYTHON if isinstance(value, python)), None)


@cache
def common_kind(*kinds: Kind) -> Kind:
    return reduce(lambda a, b: Kind(max(a.rank, b.rank), a.has_lanes or b.has_lanes), kinds)


def _literal(value: float, kind: Kind) -> str:
    if kind.has_lanes:
        element = Kind(kind.rank, False)
        return f"splat ({element} {_literal(value, element)})"
    if kind == FLOAT:
        return f"0x{struct.pack('>d', value).hex()}"
    return str((int(value) + 2**63) % 2**64 - 2**63)


def cast(value: Any, kind: Any) -> Any:
    """Only to a kind that loses nothing."""
    own = kind_of(value)
    if own == kind and isinstance(value, Operand):
        return value
    if not (isinstance(own, Kind) and isinstance(kind, Kind) and common_kind(own, kind) == kind):
        raise KernelCodeError(f"{value} cannot become {kind}")
    if not isinstance(value, Operand):
        return Value(kind, _literal(value, kind))
    if own.rank < (wider := Kind(kind.rank, own.has_lanes)).rank:
        verb = "sitofp" if own.rank else "zext" if wider.rank == INTEGER.rank else "uitofp"
        return cast(computed(wider, f"{verb} {value} to {wider}"), kind)
    first = result_of(f"insertelement {kind} poison, {value}, i32 0")
    everywhere = f"<{WIDTH} x i32> zeroinitializer"
    return computed(kind, f"shufflevector {kind} {first}, {kind} poison, {everywhere}")


def alike(*values: Any, least: Kind = TRUTH) -> list["Value"]:
    kind = common_kind(least, *map(kind_of, values))
    return [cast(value, kind) for value in values]


def computed(kind: Kind, instruction: str) -> "Value":
    return Value(kind, result_of(instruction))


_Operator = Callable[[Any, Any], "Value"]


def _operators(verbs: dict[Kind, str], least: Kind = INTEGER) -> tuple[_Operator, _Operator]:
    """The operator, and its reflection."""

    def apply(left: Any, right: Any) -> "Value":
        left, right = alike(left, right, least=least)
        if left.kind not in verbs:
            raise KernelCodeError(f"{left.kind} has no {min(verbs.values())}")
        return computed(left.kind, f"{verbs[left.kind]} {left}, {right.name}")

    return apply, lambda right, left: apply(left, right)


def _arithmetic(verb: str) -> tuple[_Operator, _Operator]:
    return _operators({INTEGER: verb, BITS: verb, FLOAT: f"f{verb}", LANES: f"f{verb} contract"})


def _bitwise(verb: str) -> tuple[_Operator, _Operator]:
    return _operators(dict.fromkeys((TRUTH, INTEGER, MASK, BITS), verb), TRUTH)


def _comparison(of_integers: str, of_floats: str) -> Any:
    def compare(left: Any, right: Any) -> "Value":
        left, right = alike(left, right, least=INTEGER)
        verb = f"fcmp {of_floats}" if left.kind.rank == FLOAT.rank else f"icmp {of_integers}"
        return computed(Kind(TRUTH.rank, left.kind.has_lanes), f"{verb} {left}, {right.name}")

    return compare


class Value(Operand):
    """A number or a truth value, alone or in every lane. `//` and `%` take no negative numbers."""

    __slots__ = ()

    __add__, __radd__ = _arithmetic("add")
    __sub__, __rsub__ = _arithmetic("sub")
    __mul__, __rmul__ = _arithmetic("mul")
    __truediv__, __rtruediv__ = _operators({FLOAT: "fdiv", LANES: "fdiv contract"}, FLOAT)
    __floordiv__, __rfloordiv__ = _operators({INTEGER: "udiv"})
    __mod__, __rmod__ = _operators({INTEGER: "urem"})
    __lshift__, __rlshift__ = _operators({INTEGER: "shl", BITS: "shl"})
    __rshift__, __rrshift__ = _operators({INTEGER: "ashr", BITS: "lshr"})
    __and__, __rand__ = _bitwise("and")
    __or__, __ror__ = _bitwise("or")
    __xor__, __rxor__ = _bitwise("xor")
    __lt__, __le__ = _comparison("slt", "olt"), _comparison("sle", "ole")
    __gt__, __ge__ = _comparison("sgt", "ogt"), _comparison("sge", "oge")
    __eq__, __ne__ = _comparison("eq", "oeq"), _comparison("ne", "une")

    def __divmod__(self, other: Any) -> tuple["Value", "Value"]:
        return self // other, self % other

    def __neg__(self) -> "Value":
        return computed(self.kind, f"fneg {self}") if self.kind.rank == FLOAT.rank else 0 - self

    def __invert__(self) -> "Value":
        return self ^ (True if self.kind.rank == TRUTH.rank else -1)


def select(condition: Any, first: Any, second: Any) -> Value:
    chooser = cast(condition, Kind(TRUTH.rank, kind_of(condition).has_lanes))
    first, second = alike(first, second, least=chooser.kind)
    return computed(first.kind, f"select {chooser}, {first}, {second}")


def intrinsic(name: str, *arguments: Value) -> Value:
    """One of LLVM's own functions, whose result is of the kind of its arguments."""
    kind = arguments[0].kind
    suffix = f"v{WIDTH}" * kind.has_lanes + ("f64" if kind.rank == FLOAT.rank else "i64")
    return computed(kind, f"call {kind} @llvm.{name}.{suffix}({', '.join(map(str, arguments))})")
