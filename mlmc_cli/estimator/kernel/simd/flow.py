"""Branches and loops: where they meet, each variable takes its value from the way that was taken.

That is static single assignment, built directly, as structured code allows.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from .code import Block, current
from .values import TRUTH, Kind, Operand, Value, cast, common_kind, kind_of

Variables = dict[str, Any]


class Edge(NamedTuple):
    """A block that waits for its ending, and the variables as they stand there."""

    block: Block
    variables: Variables


def truth(value: Any) -> Any:
    """A plain bool if it is known while compiling."""
    if not isinstance(value, Operand):
        return bool(value)
    return value if value.kind == TRUTH else cast(value != 0, TRUTH)


def fork(condition: Any) -> tuple[Block, Block]:
    function = current()
    yes, no = function.new_block(), function.new_block()
    function.block.ending = f"br {condition}, label %{yes.label}, label %{no.label}"
    return yes, no


def leaves(value: Any) -> Iterator[Any]:
    if type(value) is tuple:
        for part in value:
            yield from leaves(part)
    else:
        yield value


def with_leaves(value: Any, new: Iterator[Any]) -> Any:
    return tuple(with_leaves(part, new) for part in value) if type(value) is tuple else next(new)


def renamed(value: Any, name: str, kind: Any = None) -> Any:
    """An operand of the same sort."""
    return (type(value) if isinstance(value, Operand) else Value)(kind or kind_of(value), name)


def _exists_at_run_time(value: Any) -> bool:
    return all(kind_of(leaf) is not None for leaf in leaves(value))


def _can_merge(values: Sequence[Any]) -> bool:
    return all(value is values[0] for value in values) or all(map(_exists_at_run_time, values))


def _phi(name: str, kind: Any, sources: Sequence[tuple[Block, Any]]) -> str:
    function, ways = current(), []
    for function.block, value in sources:
        ways.append(f"[{cast(value, kind).name}, %{function.block.label}]")
    return f"{name} = phi {kind} {', '.join(ways)}"


def _merged(values: Sequence[Any], blocks: Sequence[Block], target: Block) -> Any:
    if all(value is values[0] for value in values):
        return values[0]
    if type(values[0]) is tuple:
        return tuple(_merged(each, blocks, target) for each in zip(*values, strict=True))
    kinds = list(map(kind_of, values))
    kind = common_kind(*kinds) if all(isinstance(each, Kind) for each in kinds) else kinds[0]
    merged = renamed(values[0], current().new_name(), kind)
    target.lines.append(_phi(merged.name, kind, list(zip(blocks, values, strict=True))))
    return merged


def join(edges: Sequence[Edge]) -> Variables | None:
    """Go on where they meet, with the variables that all of them have; None if there is no way."""
    if not edges:
        return None
    function, (blocks, every) = current(), zip(*edges, strict=True)
    if len(edges) == 1:
        function.block = blocks[0]
        return dict(every[0])
    target = function.new_block()
    names = [name for name in every[0] if all(name in each for each in every)]
    ways = {name: [each[name] for each in every] for name in names}
    merged = {name: _merged(way, blocks, target) for name, way in ways.items() if _can_merge(way)}
    for block in blocks:
        block.ending = f"br label %{target.label}"
    function.block = target
    return merged


class Loop:
    """A variable that it changes keeps the kind that it came in with."""

    def __init__(self, variables: Variables, changed: Sequence[str]) -> None:
        function = current()
        self._entry, self._head = Edge(function.block, variables), function.new_block()
        self._carried = {
            name: with_leaves(old, (renamed(leaf, function.new_name()) for leaf in leaves(old)))
            for name in changed
            if _exists_at_run_time(old := variables.get(name))
        }
        self.variables = {k: v for k, v in variables.items() if k not in changed} | self._carried
        self.repeats, self.exits = list[Edge](), list[Edge]()
        function.block = self._head

    def close(self) -> Variables | None:
        edges = [self._entry, *self.repeats]
        blocks = [edge.block for edge in edges]
        for name, value in self._carried.items():
            ways = (leaves(edge.variables[name]) for edge in edges)
            for leaf, *values in zip(leaves(value), *ways, strict=True):
                sources = list(zip(blocks, values, strict=True))
                self._head.lines.insert(0, _phi(leaf.name, leaf.kind, sources))
        for block in blocks:
            block.ending = f"br label %{self._head.label}"
        return join(self.exits)
