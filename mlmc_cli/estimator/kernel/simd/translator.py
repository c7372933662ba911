"""Kernel code, which is a small part of Python, as the text of an LLVM module.

The code is run once, on `Value`s that write an instruction for each operation. Python itself runs a
plain function that way. One that branches or loops on run-time values is `@inlined` or `@device`,
and its statements are walked here instead. Whatever is known while compiling stays a Python object,
so a branch on it costs nothing, and a loop over anything but a `range` is unrolled.
"""

import ast
import builtins
import linecache
import math
import operator
from collections.abc import Callable, Sequence
from functools import cache, wraps
from typing import Any

from .code import Function, Module, current, perform, result_of, writing
from .flow import Edge, Loop, fork, join, leaves, renamed, truth, with_leaves
from .memory import ALIASING, Pointer, Record
from .values import (
    FLOAT,
    INTEGER,
    KernelCodeError,
    Operand,
    Value,
    cast,
    computed,
    intrinsic,
    kind_of,
    select,
)

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.USub: operator.neg,
    ast.Invert: operator.invert,
    ast.Not: lambda value: truth(value) ^ True,
}
_AT_RUN_TIME: dict[Any, Callable[..., Any]] = {
    int: lambda x: computed(INTEGER, f"fptosi {cast(x, FLOAT)} to {INTEGER}"),
    max: lambda a, b: select(b > a, b, a),
    min: lambda a, b: select(b < a, b, a),
    math.sqrt: lambda x: intrinsic("sqrt", cast(x, FLOAT)),
}
_RESULT = "the result"  # no variable can have this name


@cache
def _definitions(path: str) -> dict[int, ast.FunctionDef]:
    """By the line that a code object names, which is that of its first decorator."""
    nodes = ast.parse("".join(linecache.getlines(path))).body
    found = [node for node in nodes if isinstance(node, ast.FunctionDef)]
    return {
        min([node.lineno, *(each.lineno for each in node.decorator_list)]): node for node in found
    }


@cache
def _assigned_in(loop: ast.stmt) -> list[str]:
    names = (node for node in ast.walk(loop) if isinstance(node, ast.Name))
    return list(dict.fromkeys(name.id for name in names if isinstance(name.ctx, ast.Store)))


class _Walk(ast.NodeVisitor):
    """Of one call. Visiting an expression gives its value."""

    def __init__(self, function: Any, arguments: Sequence[Any]) -> None:
        self._code, self._globals = function.__code__, vars(builtins) | function.__globals__
        names = self._code.co_varnames[: self._code.co_argcount]
        self._variables: Any = dict(zip(names, arguments, strict=True))
        """None where no run can get."""
        self._returns, self._loops = list[Edge](), list[tuple[list[Edge], list[Edge]]]()

    def result(self) -> Any:
        self._run(_definitions(self._code.co_filename)[self._code.co_firstlineno].body)
        self._run([ast.Return(None, lineno=self._code.co_firstlineno)])
        return (join(self._returns) or {}).get(_RESULT)

    def generic_visit(self, node: ast.AST) -> Any:
        raise KernelCodeError(f"kernel code has no {type(node).__name__}")

    def _run(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            if self._variables is None:
                return
            try:
                self.visit(statement)
            except Exception as error:
                error.add_note(f"in {self._code.co_filename}, line {statement.lineno}")
                raise

    def _leave(self, edges: list[Edge]) -> None:
        if self._variables is not None:
            edges.append(Edge(current().block, self._variables))
        self._variables = None

    def _branch(self, condition: Any, *ways: Callable[[], Any]) -> None:
        """Take the first way if the condition holds, and else the second."""
        if isinstance(condition := truth(condition), bool):
            ways[not condition]()
            return
        before, edges = self._variables, list[Edge]()
        for current().block, way in zip(fork(condition), ways, strict=True):
            self._variables = dict(before)
            way()
            self._leave(edges)
        self._variables = join(edges)

    def _either(self, condition: Any, *values: Callable[[], Any]) -> Any:
        def keeping(value: Callable[[], Any]) -> Callable[[], None]:
            return lambda: self._assign(ast.Name(_RESULT), value())

        self._branch(condition, *map(keeping, values))
        return self._variables.pop(_RESULT)

    def _assign(self, target: ast.expr, value: Any) -> None:
        match target:
            case ast.Name():
                self._variables[target.id] = value
            case ast.Tuple():
                for part, each in zip(target.elts, value, strict=True):
                    self._assign(part, each)
            case ast.Attribute():
                setattr(self.visit(target.value), target.attr, value)
            case ast.Subscript():
                self.visit(target.value)[self.visit(target.slice)] = value
            case _:
                self.generic_visit(target)

    def _turn(self, body: Sequence[ast.stmt], exits: list[Edge]) -> None:
        """Once through a loop's body, up to where `continue` leads."""
        self._loops.append((continued := list[Edge](), exits))
        self._run(body)
        self._leave(continued)
        self._loops.pop()
        self._variables = join(continued)

    def visit_While(self, node: ast.While) -> None:
        loop = Loop(self._variables, _assigned_in(node))
        self._variables = loop.variables
        self._branch(self.visit(node.test), lambda: None, lambda: self._leave(loop.exits))
        self._turn(node.body, loop.exits)
        self._leave(loop.repeats)
        self._variables = loop.close()

    def _count(self, node: ast.For, limits: list[Any]) -> None:
        """A step that is known only at run time is positive."""
        start, stop, step = (*[0] * (len(limits) == 1), *limits, 1)[:3]
        counter = f"the counter of line {node.lineno}"
        loop = Loop(self._variables | {counter: start}, [counter, *_assigned_in(node)])
        self._variables, index = loop.variables, loop.variables[counter]
        goes_on = index > stop if isinstance(step, int) and step < 0 else index < stop
        self._branch(goes_on, lambda: None, lambda: self._leave(loop.exits))
        self._assign(node.target, index)
        self._turn(node.body, loop.exits)
        if self._variables is not None:
            self._variables[counter] = computed(
                INTEGER, f"add nsw {index}, {cast(step, INTEGER).name}"
            )
        self._leave(loop.repeats)
        self._variables = loop.close()

    def visit_For(self, node: ast.For) -> None:
        if isinstance(node.iter, ast.Call) and self.visit(node.iter.func) is range:
            self._count(node, list(map(self.visit, node.iter.args)))
            return
        exits = list[Edge]()
        for item in self.visit(node.iter):
            if self._variables is not None:
                self._assign(node.target, item)
                self._turn(node.body, exits)
        self._leave(exits)
        self._variables = join(exits)

    def visit_If(self, node: ast.If) -> None:
        ways = (lambda: self._run(node.body)), (lambda: self._run(node.orelse))
        self._branch(self.visit(node.test), *ways)

    def visit_Continue(self, node: ast.Continue) -> None:
        self._leave(self._loops[-1][0])

    def visit_Break(self, node: ast.Break) -> None:
        self._leave(self._loops[-1][1])

    def visit_Return(self, node: ast.Return) -> None:
        result = node.value and self.visit(node.value)
        self._variables = {_RESULT: result}
        self._leave(self._returns)

    def visit_Expr(self, node: ast.Expr) -> None:
        self.visit(node.value)

    def visit_Assign(self, node: ast.Assign) -> None:
        value = self.visit(node.value)
        for target in node.targets:
            self._assign(target, value)

    def visit_AugAssign(self, node: ast.AugAssign) -> None:
        self._assign(node.target, self.visit(ast.BinOp(node.target, node.op, node.value)))

    def visit_Constant(self, node: ast.Constant) -> Any:
        return node.value

    def visit_Name(self, node: ast.Name) -> Any:
        known = self._variables if node.id in self._code.co_varnames else self._globals
        if node.id not in known:
            raise KernelCodeError(f"{node.id} is not set on every way to here")
        return known[node.id]

    def visit_Tuple(self, node: ast.Tuple) -> Any:
        return tuple(map(self.visit, node.elts))

    def visit_Attribute(self, node: ast.Attribute) -> Any:
        return getattr(self.visit(node.value), node.attr)

    def visit_Subscript(self, node: ast.Subscript) -> Any:
        return self.visit(node.value)[self.visit(node.slice)]

    def visit_UnaryOp(self, node: ast.UnaryOp) -> Any:
        return _OPERATORS[type(node.op)](self.visit(node.operand))

    def visit_BinOp(self, node: ast.BinOp) -> Any:
        return _OPERATORS[type(node.op)](self.visit(node.left), self.visit(node.right))

    def visit_Compare(self, node: ast.Compare) -> Any:
        (sign,), (right,) = node.ops, node.comparators
        return _OPERATORS[type(sign)](self.visit(node.left), self.visit(right))

    def visit_IfExp(self, node: ast.IfExp) -> Any:
        values = (lambda: self.visit(node.body)), (lambda: self.visit(node.orelse))
        return self._either(self.visit(node.test), *values)

    def visit_BoolOp(self, node: ast.BoolOp) -> Any:
        """Its value is a truth, not one of its operands."""
        first, *rest = node.values
        if not rest:
            return truth(self.visit(first))
        others = ast.BoolOp(node.op, rest)
        if isinstance(node.op, ast.And):
            return self._either(self.visit(first), lambda: self.visit(others), lambda: False)
        return self._either(self.visit(first), lambda: True, lambda: self.visit(others))

    def visit_Call(self, node: ast.Call) -> Any:
        function, arguments = self.visit(node.func), list(map(self.visit, node.args))
        if any(isinstance(argument, Operand) for argument in arguments):
            function = _AT_RUN_TIME.get(function, function)
        return function(*arguments, **{k.arg or "": self.visit(k.value) for k in node.keywords})


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a function with branches or loops, to be written out wherever it is called."""
    return wraps(function)(lambda *arguments: _Walk(function, arguments).result())


def _listed(operands: Sequence[Any]) -> str:
    return ", ".join(map(str, operands))


def _defined(body: Callable[..., Any], arguments: tuple[Any, ...], name: str) -> tuple[str, Any]:
    """The type of its result in LLVM, and the result."""
    with writing(Function(current().module)) as function:
        parameters = [renamed(leaf, function.new_name()) for leaf in leaves(arguments)]
        result = body(*with_leaves(arguments, iter(parameters)))
        parts = [cast(leaf, kind_of(leaf)) for leaf in leaves(() if result is None else result)]
        shape, packed = f"{{{_listed([part.kind for part in parts])}}}", "poison"
        for index, part in enumerate(parts):
            packed = result_of(f"insertvalue {shape} {packed}, {part}, {index}")
        function.finish(
            f"internal fastcc {shape} {name}({_listed(parameters)}) #0", f"ret {shape} {packed}"
        )
    return shape, result


def called(body: Callable[..., Any], *arguments: Any) -> Any:
    """Through a function of the module, which is written once for arguments of these kinds."""
    operands = [cast(leaf, kind_of(leaf)) for leaf in leaves(arguments)]
    functions, key = current().module.functions, (body, *(each.kind for each in operands))
    if key not in functions:
        functions[key] = name = f"@{body.__name__}.{len(functions)}"
        functions[key] = name, *_defined(body, arguments, name)
    name, shape, result = functions[key]
    call = f"call fastcc {shape} {name}({_listed(operands)})"
    if result is None:
        return perform(call)
    packed = result_of(call)
    parts = (
        renamed(leaf, result_of(f"extractvalue {shape} {packed}, {index}"))
        for index, leaf in enumerate(leaves(result))
    )
    return with_leaves(result, parts)


def device(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a function with branches or loops, to be compiled once and called."""
    body = inlined(function)
    return wraps(function)(lambda *arguments: called(body, *arguments))


def translated(stage: Callable[..., None], name: str, layout: type, *known: Any) -> str:
    """A module with `void name(layout *, int64)`. The stage's further arguments are `known`."""
    module = Module(["attributes #0 = { nounwind }", ALIASING])
    with writing(Function(module)) as function:
        parameters = Record(Pointer(layout), "%record"), Value(INTEGER, "%argument")
        _Walk(stage, (*parameters, *known)).result()
        function.finish(f"void @{name}({_listed(parameters)}) #0", "ret void")
    return "\n".join(module.texts)
