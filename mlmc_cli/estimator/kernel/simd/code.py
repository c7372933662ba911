"""The text of the LLVM module that is being written: its functions, and their basic blocks."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

HEAP = "%heap"
_ALIGNED = "alignstack(64)"  # or a vector that is spilled may straddle two cache lines


@dataclass
class Block:
    label: str
    lines: list[str] = field(default_factory=list)
    ending: str = "unreachable"
    """Kept apart, so that lines can still be added once it is known where the block leads."""

    def __str__(self) -> str:
        return "\n  ".join([f"{self.label}:", *self.lines, self.ending])


@dataclass
class Module:
    texts: list[str] = field(default_factory=list)
    """Of its declarations and its finished functions."""
    functions: dict[Hashable, Any] = field(default_factory=dict)
    """What a caller needs to know of each, by what it was made from."""


class Function:
    def __init__(self, module: Module) -> None:
        self.module, self.blocks, self._names = module, list[Block](), 0
        self.block = self.new_block()
        """Where instructions go."""
        self.heap_bytes = 0
        """That it has at `HEAP` while it runs. A thread's stack may be too small for them."""

    def new_name(self) -> str:
        self._names += 1
        return f"%v{self._names}"

    def new_block(self) -> Block:
        self.blocks.append(Block(f"b{len(self.blocks)}"))
        return self.blocks[-1]

    def finish(self, signature: str, ending: str) -> None:
        if self.heap_bytes:
            self.module.texts += "declare ptr @malloc(i64)", "declare void @free(ptr)"
            self.blocks[0].lines.insert(0, f"{HEAP} = call ptr @malloc(i64 {self.heap_bytes})")
            self.block.lines.append(f"call void @free(ptr {HEAP})")
        self.block.ending = ending
        opening = f"define {signature} {_ALIGNED} {{"
        self.module.texts.append("\n".join([opening, *map(str, self.blocks), "}"]))


_current: ContextVar[Function] = ContextVar("function")
current = _current.get


@contextmanager
def writing(function: Function) -> Iterator[Function]:
    token = _current.set(function)
    try:
        yield function
    finally:
        _current.reset(token)


def perform(instruction: str) -> None:
    current().block.lines.append(instruction)


def result_of(instruction: str) -> str:
    function = current()
    function.block.lines.append(f"{(name := function.new_name())} = {instruction}")
    return name
