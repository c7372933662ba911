"""Formulas -> the source of a sweep: a block of paths from 0 to T, with one tangent."""

from typing import Any

from ..job import MEMO_WIDTH
from .equations import Equations
from .hoisting import Hoisted, hoist
from .printing import IMPORTS, Printer, clipping, indented, loading
from .program import Program, Tangent

_HEADER = """\
def sweep(job, column):
    parameters, observed = floats(job.formulas.parameters), rows(job.formulas.observed)
    pull, shift = floats(job.line.pull), rows(job.line.shift)
    position, drawn = rows(job.line.position), rows(job.line.drawn)
    increments, swap, dt = rows(job.path.increments), job.path.swap, job.path.dt
"""


def _time_loop(equations: Equations, statements: list[str], lines: int = 0) -> list[str]:
    """What the statements leave unused, LLVM removes."""
    drivers = len(equations.increments)
    body = [f"t, row = step * dt, (step ^ swap) * {drivers}"]
    for j, (w, pull) in enumerate(zip(equations.increments, equations.pulls, strict=True)):
        if lines:
            place = f"* job.path.steps + step) * {drivers} + {j}"
            moves = " + ".join(f"pull[({i} {place}] * y{i}" for i in range(lines))
            body += [f"{pull} = pull[(column {place}]", f"s{j} = {moves}"]
        body.append(f"{w} = increments[row + {j}] + s{j}")
    return [
        "for step in range(job.path.steps):",
        *indented(body + clipping(equations) + statements),
    ]


def _record_or_replay(
    equations: Equations, parts: Hoisted, printer: Printer, stage: str
) -> list[str]:
    """The memo holds the final values of what y does not reach, then each step's entries."""
    finals = {variable: f"memo[{i}]" for i, variable in enumerate(parts.still)}
    entries = {symbol: f"memo[at + {len(finals) + i}]" for i, symbol in enumerate(parts.memo)}
    position = f"at = step * job.{stage}.replays * {len(entries)}"

    def load(places: dict[Any, str]) -> list[str]:
        return [f"{symbol} = {place}" for symbol, place in places.items()]

    def store(places: dict[Any, str]) -> list[str]:
        return [f"{place} = {symbol}" for symbol, place in places.items()]

    move = printer.assign(parts.moving, "a")
    stay = printer.assign(parts.memo | parts.still, "c")
    replay = _time_loop(equations, [position, *load(entries), *move]) + load(finals)
    record = _time_loop(equations, [position, *stay, *store(entries), *move]) + store(finals)
    return [
        f"memo = rows(job.{stage}.memo)",
        f"if job.{stage}.recorded:",
        *indented(replay),
        "else:",
        *indented([*record, f"job.{stage}.recorded = job.{stage}.replays"]),
    ]


def sweep_source(program: Program, tangent: Tangent) -> str:
    equations = Equations(program)
    steps, observables = equations.differentiated(tangent)
    printer = Printer({*equations.slots, equations.dt, *([] if tangent.lines else equations.pulls)})
    drivers = len(equations.increments)

    before = loading(equations, [*steps.values(), *observables])
    for j, pull in enumerate(equations.pulls):
        before += [f"s{j} = shift[{j}]", f"{pull} = pull[column * {drivers} + {j}]"]
    before += [f"y{i} = position[{i}] - drawn[{i}]" for i in range(tangent.lines)]
    for i, derivative in enumerate(equations.tangents.values()):
        before.append(f"{derivative} = as_lanes({float(i in tangent.slots)})")

    parts = None if tangent.sole_driver is None else hoist(equations, steps, tangent.sole_driver)
    if parts and parts.still and len(parts.memo) <= MEMO_WIDTH:
        loop = _record_or_replay(
            equations, parts, printer, "slope_sweep" if tangent.drivers else "integrand_sweep"
        )
    else:
        loop = _time_loop(equations, printer.assign(steps, "a"), tangent.lines)

    after = ["t = job.path.steps * dt", *clipping(equations)]
    after += printer.assign({f"observed[{i}]": e for i, e in enumerate(observables)}, "b")

    return IMPORTS + _HEADER + "\n".join(indented([*before, *loop, *after])) + "\n"
