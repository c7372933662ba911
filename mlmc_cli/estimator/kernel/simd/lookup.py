"""Reading an array at places that may differ from lane to lane.

Addresses and places are floats, as all that formulas compute with. An array's length stands at −1.
"""

from typing import Any

from .code import result_of
from .memory import floats, pointer_to
from .translator import device
from .values import BITS, FLOAT, INTEGER, LANES, WIDTH, Value, computed, select


def _whole(x: Value) -> Value:
    kind = BITS if x.kind.has_lanes else INTEGER
    return computed(kind, f"fptosi {x} to {kind}")


def entry(address: Value, place: Value) -> Any:
    if not place.kind.has_lanes:
        return floats(_whole(address))[_whole(place)]
    start, places, found = pointer_to(_whole(address)), _whole(place), "poison"
    for lane in range(WIDTH):
        own = result_of(f"extractelement {places}, i32 {lane}")
        at = result_of(f"getelementptr double, ptr {start}, i64 {own}")
        value = computed(FLOAT, f"load double, ptr {at}, align 8")
        found = result_of(f"insertelement {LANES} {found}, {value}, i32 {lane}")
    return Value(LANES, found)


@device
def locate(address: Value, x: Value) -> Any:
    """The interval of a rising array that x lies in, or is nearest to. For NaN, the first."""
    low, count = select(x > 0.0, 0.0, 0.0), int(floats(_whole(address))[-1]) - 1
    while count > 1:
        middle = low + count // 2
        low = select(entry(address, middle) <= x, middle, low)
        count -= count // 2
    return low
