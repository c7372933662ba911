"""Memory as kernel code sees it: arrays and records at addresses, which are plain integers."""

import ctypes
import struct
from dataclasses import dataclass, is_dataclass
from functools import cache
from typing import Any, NamedTuple, TypeVar, dataclass_transform

from .code import HEAP, current, perform, result_of
from .values import FLOAT, INTEGER, LANES, WIDTH, Kind, Operand, cast, computed

Layout = TypeVar("Layout")

WORD_BYTES = 8
ROW_BYTES = WORD_BYTES * WIDTH  # a float in each lane

# No array overlaps a record. Told so, LLVM keeps a record's entries in registers across stores.
_IN_ARRAY, _IN_RECORD = "align 8, !tbaa !3", "align 8, !tbaa !4"
ALIASING = """\
!0 = !{!"memory"}
!1 = !{!"array", !0}
!2 = !{!"record", !0}
!3 = !{!1, !1, i64 0}
!4 = !{!2, !2, i64 0}"""


class Pointer(NamedTuple):
    target: Any
    """The kind of an array's entries, or a record's dataclass."""

    def __str__(self) -> str:
        return "ptr"


def _offset(start: Operand, unit: Kind, count: Any) -> str:
    return result_of(f"getelementptr inbounds {unit}, {start}, {cast(count, INTEGER)}")


class Array(Operand):
    __slots__ = ()

    def __getitem__(self, index: Any) -> Any:
        kind = self.kind.target
        return computed(kind, f"load {kind}, ptr {_offset(self, kind, index)}, {_IN_ARRAY}")

    def __setitem__(self, index: Any, value: Any) -> None:
        kind = self.kind.target
        perform(f"store {cast(value, kind)}, ptr {_offset(self, kind, index)}, {_IN_ARRAY}")


@dataclass_transform()
def record(layout: type[Layout]) -> type[Layout]:
    """A dataclass that stages share. Nothing compares or prints one, and each method costs time."""
    layout.__doc__ = layout.__doc__ or layout.__name__
    return dataclass(layout, repr=False, eq=False)


@cache
def entry_types(layout: Any) -> list[Any]:
    """By word. Each entry of a dataclass takes one, and a nested one follows in place."""
    if not is_dataclass(layout):
        return [layout]
    return [kind for entry in layout.__annotations__.values() for kind in entry_types(entry)]


def packing(layout: type) -> struct.Struct:
    return struct.Struct("".join("d" if kind is float else "q" for kind in entry_types(layout)))


def address_of(array: Any) -> int:
    """Of one that is contiguous and writable. NumPy's own way takes four times as long."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array)) if array.size else 0


@cache
def place_of(layout: Any, name: str) -> tuple[int, Any]:
    """An entry's first word, and its type."""
    word = 0
    for own, entry in layout.__annotations__.items():
        if own == name:
            return word, entry
        word += len(entry_types(entry))
    raise AttributeError(f"{layout.__name__} has no entry {name}")


class Record(Operand):
    __slots__ = ()

    def _entry(self, name: str) -> tuple[str, Any]:
        word, entry = place_of(self.kind.target, name)
        kind = Pointer(entry) if is_dataclass(entry) else FLOAT if entry is float else INTEGER
        return _offset(self, INTEGER, word), kind

    def __getattr__(self, name: str) -> Any:
        place, kind = self._entry(name)
        if isinstance(kind, Pointer):
            return Record(kind, place)
        return computed(kind, f"load {kind}, ptr {place}, {_IN_RECORD}")

    def __setattr__(self, name: str, value: Any) -> None:
        place, kind = self._entry(name)
        perform(f"store {cast(value, kind)}, ptr {place}, {_IN_RECORD}")


def pointer_to(address: Any) -> str:
    return result_of(f"inttoptr {cast(address, INTEGER)} to ptr")


def rows(address: Any) -> Any:
    """Of values that differ from lane to lane."""
    return Array(Pointer(LANES), pointer_to(address))


def floats(address: Any) -> Any:
    return Array(Pointer(FLOAT), pointer_to(address))


def integers(address: Any) -> Any:
    return Array(Pointer(INTEGER), pointer_to(address))


def heap() -> Any:
    """The stage's own rows, of which `new_row` hands out one after another."""
    return Array(Pointer(LANES), HEAP)


def new_row() -> int:
    current().heap_bytes += ROW_BYTES
    return current().heap_bytes // ROW_BYTES - 1


def record_at(layout: type, address: Any) -> Any:
    return Record(Pointer(layout), pointer_to(address))


def call(address: Any, job: Any, argument: Any) -> None:
    """Run another stage."""
    perform(f"call void {pointer_to(address)}({job}, {cast(argument, INTEGER)})")
