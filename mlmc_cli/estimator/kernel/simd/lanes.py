"""SIMD values for Numba: one value holds many samples, one sample a lane.

Kernel code written with these types reads like scalar code and is vectorised by construction,
where LLVM's loop vectoriser gives up on branches and on pointers that might alias. Scalars
broadcast. The only fast-math flag is `contract` (fused multiply-add), so NaN checks survive.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)

WIDTH = 16
"""Lanes in a value; a block takes two passes. With AVX2, 8 wait on latency and 32 spill. It is
the same on every processor, since lanes iterate together and digits would depend on it."""
ROW_BYTES = 8 * WIDTH  # a float in each lane

Lanes: TypeAlias = Any  # float64 in every lane
Bits: TypeAlias = Any  # uint64 in every lane
Mask: TypeAlias = Any  # a truth value in every lane

_LONGEST_CHAIN = 8  # terms of a polynomial; a longer chain would wait on its own latency

_OPTIONS = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
device: Callable[[Any], Any] = njit(**_OPTIONS)
"""Decorates a function that only compiled code calls."""
inlined: Callable[[Any], Any] = njit(forceinline=True, **_OPTIONS)


class _Vector(types.Type):
    def __init__(self, name: str, scalar: Any, element: Any, broadcasts: Any) -> None:
        super().__init__(name)
        self.scalar, self.broadcasts = scalar, broadcasts
        self.ir_type = ir.VectorType(element, WIDTH)

    def can_convert_from(self, _context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, self.broadcasts) else None

    def unify(self, _context: Any, other: Any) -> Any:
        return self if isinstance(other, self.broadcasts) else None


class _Rows(types.Type):
    """Memory seen as consecutive lane values."""

    def __init__(self) -> None:
        super().__init__("Rows")


_FLOATS = _Vector("Lanes", types.float64, ir.DoubleType(), types.Number)
_BITS = _Vector("Bits", types.uint64, ir.IntType(64), types.Integer)
_MASK = _Vector("Mask", types.boolean, ir.IntType(1), types.Boolean)
_ROWS = _Rows()
_ROW_POINTER = _FLOATS.ir_type.as_pointer()
_INT32 = ir.IntType(32)

register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.ir_type))
register_model(_Rows)(lambda manager, kind: models.PrimitiveModel(manager, kind, _ROW_POINTER))


@lower_cast(types.Boolean, _Vector)
@lower_cast(types.Number, _Vector)
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    scalar = context.cast(builder, value, source, target.scalar)
    empty = ir.Constant(target.ir_type, ir.Undefined)
    first = builder.insert_element(empty, scalar, _INT32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INT32, WIDTH), None))


def _define_operator(functions: tuple[Any, ...], emitters: dict[Any, Any], result: Any) -> None:
    def kind_of(*operands: Any) -> Any:
        return next((operand for operand in operands if operand in emitters), None)

    def typer(left: Any, right: Any) -> Any:
        kind = kind_of(left, right)
        return None if kind is None else (result or kind)(kind, kind)

    def lower(_context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emitters[signature.args[0]](builder, *values)

    for function in functions:
        type_callable(function)(lambda _context: typer)
        lower_builtin(function, _Vector, _Vector)(lower)


def _instruction(name: str, **options: Any) -> Any:
    return lambda builder, *values: getattr(builder, name)(*values, **options)


def _comparison(symbol: str) -> Any:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


def _define_operators() -> None:
    instructions = {
        "add": {_FLOATS: "fadd", _BITS: "add"},
        "sub": {_FLOATS: "fsub"},
        "mul": {_FLOATS: "fmul", _BITS: "mul"},
        "truediv": {_FLOATS: "fdiv"},
        "and": {_BITS: "and_", _MASK: "and_"},
        "or": {_BITS: "or_", _MASK: "or_"},
        "xor": {_BITS: "xor", _MASK: "xor"},
        "lshift": {_BITS: "shl"},
        "rshift": {_BITS: "lshr"},
    }
    for name, by_kind in instructions.items():
        emitters = {
            kind: _instruction(instruction, flags=("contract",) if kind is _FLOATS else ())
            for kind, instruction in by_kind.items()
        }
        functions = getattr(operator, f"__{name}__"), getattr(operator, f"__i{name}__")
        _define_operator(functions, emitters, None)
    for name, symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
        _define_operator((getattr(operator, name),), {_FLOATS: _comparison(symbol)}, _MASK)


def _define_special(function: Any, typer: Any, *pattern: Any) -> Callable[[Any], Any]:
    type_callable(function)(lambda _context: typer)
    return lower_builtin(function, *pattern)


_define_operators()
_define_special(operator.neg, lambda x: x if x == _FLOATS else None, _FLOATS)(
    lambda _context, builder, _signature, values: builder.fneg(*values)
)
_define_special(operator.invert, lambda x: x if x == _MASK else None, _MASK)(
    lambda _context, builder, _signature, values: builder.xor(
        values[0], ir.Constant(_MASK.ir_type, [1] * WIDTH)
    )
)


@_define_special(
    operator.getitem,
    lambda memory, index: _FLOATS(_ROWS, types.int64) if memory == _ROWS else None,
    _Rows,
    types.Integer,
)
def _load(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    return builder.load(builder.gep(values[0], [values[1]]), align=8)


@_define_special(
    operator.setitem,
    lambda memory, index, x: types.none(_ROWS, types.int64, _FLOATS) if memory == _ROWS else None,
    _Rows,
    types.Integer,
    _Vector,
)
def _store(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    builder.store(values[2], builder.gep(values[0], [values[1]]), align=8)
    return context.get_dummy_value()


def primitive(signature: Any, emit: Callable[..., Any]) -> Any:
    """A function of one to three arguments for compiled code, made by `emit(builder, *values)`."""

    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        result = emit(builder, *values)
        return context.get_dummy_value() if signature.return_type == types.none else result

    typers = {
        1: lambda context, a: (signature, lower),
        2: lambda context, a, b: (signature, lower),
        3: lambda context, a, b, c: (signature, lower),
    }
    return intrinsic(typers[len(signature.args)])


def _llvm_function(name: str, kind: Any = _FLOATS, arity: int = 1) -> Any:
    suffix = f"v{WIDTH}{'f' if kind is _FLOATS else 'i'}64"
    shape = ir.FunctionType(kind.ir_type, [kind.ir_type] * arity)

    def emit(builder: Any, *values: Any) -> Any:
        declared = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.{suffix}")
        return builder.call(declared, values)

    return primitive(kind(*[kind] * arity), emit)


def _cast(source: Any, target: Any, instruction: str, ir_type: Any) -> Any:
    return primitive(target(source), lambda builder, x: getattr(builder, instruction)(x, ir_type))


def _any_lane(builder: Any, mask: Any) -> Any:
    packed = ir.IntType(WIDTH)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, packed), packed(0))


def _clip(symbol: str) -> Any:
    return primitive(
        _FLOATS(_FLOATS, _FLOATS),
        lambda builder, x, bound: builder.select(builder.fcmp_ordered(symbol, x, bound), bound, x),
    )


sqrt = _llvm_function("sqrt")
absolute = _llvm_function("fabs")
copysign = _llvm_function("copysign", arity=2)
reverse_bits = _llvm_function("bitreverse", _BITS)
at_least = _clip("<")  # a NaN in the first argument passes through
at_most = _clip(">")
where = primitive(_FLOATS(_MASK, _FLOATS, _FLOATS), _instruction("select"))
any_lane = primitive(types.boolean(_MASK), _any_lane)
as_lanes = primitive(_FLOATS(_FLOATS), lambda _builder, x: x)
as_mask = primitive(_MASK(_MASK), lambda _builder, x: x)
as_bits = primitive(_BITS(_BITS), lambda _builder, x: x)
bits_of = _cast(_FLOATS, _BITS, "bitcast", _BITS.ir_type)
from_bits = _cast(_BITS, _FLOATS, "bitcast", _FLOATS.ir_type)
count_from = primitive(
    _BITS(_BITS), lambda builder, x: builder.add(x, ir.Constant(_BITS.ir_type, list(range(WIDTH))))
)
rows = _cast(types.int64, _ROWS, "inttoptr", _ROW_POINTER)
stack_rows = primitive(
    _ROWS(types.int64), lambda builder, count: builder.alloca(_FLOATS.ir_type, count)
)
floats = _cast(types.int64, types.CPointer(types.float64), "inttoptr", ir.DoubleType().as_pointer())
integers = _cast(types.int64, types.CPointer(types.int64), "inttoptr", ir.IntType(64).as_pointer())


@intrinsic
def polynomial(_context: Any, _x: Any, coefficients: Any) -> Any:
    """For a tuple of coefficients in rising order; a long one in two chains that overlap."""

    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        def horner(x: Any, terms: list[Any]) -> Any:
            result = terms[-1]
            for term in reversed(terms[:-1]):
                product = builder.fmul(result, x, flags=("contract",))
                result = builder.fadd(product, term, flags=("contract",))
            return result

        x, scalars = values[0], cgutils.unpack_tuple(builder, values[1])
        terms = [context.cast(builder, scalar, types.float64, _FLOATS) for scalar in scalars]
        if len(terms) <= _LONGEST_CHAIN:
            return horner(x, terms)
        square = builder.fmul(x, x)
        return horner(x, [horner(square, terms[::2]), horner(square, terms[1::2])])

    return _FLOATS(_FLOATS, coefficients), lower


@intrinsic
def blended_rows(_context: Any, _table: Any, _stride: Any, _indices: Any, _weights: Any) -> Any:
    """In each lane, a weighted sum of four rows of a table, at four neighbouring columns.

    The lower half of a lane's bits is the index of its first entry. Working lane by lane on short
    vectors, and transposing once, spares sixteen gathers.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def picked(left: Any, right: Any, places: Any) -> Any:
            order = ir.Constant(ir.VectorType(_INT32, len(places)), list(places))
            return builder.shuffle_vector(left, right, order)

        def by_lane(vector: Any) -> list[Any]:
            return [builder.extract_element(vector, _INT32(lane)) for lane in range(WIDTH)]

        table, four = (
            builder.inttoptr(values[0], ir.DoubleType().as_pointer()),
            ir.VectorType(ir.DoubleType(), 4),
        )
        weights = [by_lane(weight) for weight in cgutils.unpack_tuple(builder, values[3])]
        parts: list[Any] = []
        for lane, index in enumerate(
            by_lane(builder.and_(values[2], ir.Constant(_BITS.ir_type, [2**32 - 1] * WIDTH)))
        ):
            place, total = builder.gep(table, [index]), None
            for weight in weights:
                entries = builder.load(builder.bitcast(place, four.as_pointer()), align=8)
                first = builder.insert_element(entries, weight[lane], _INT32(0))
                term = builder.fmul(entries, picked(first, first, [0] * 4), flags=("contract",))
                total = builder.fadd(total, term, flags=("contract",)) if total else term
                place = builder.gep(place, [values[1]])
            parts.append(total)
        while len(parts) > 2:
            both = range(2 * parts[0].type.count)
            parts = [picked(a, b, both) for a, b in zip(parts[::2], parts[1::2], strict=True)]
        columns = [picked(parts[0], parts[1], range(k, 4 * WIDTH, 4)) for k in range(4)]
        return context.make_tuple(builder, signature.return_type, columns)

    four_lanes = types.UniTuple(_FLOATS, 4)
    return four_lanes(types.int64, types.int64, _BITS, four_lanes), lower
