"""Formulas -> the source of a sweep: a block of paths from 0 to T, with one tangent."""

from typing import Any

from ..job import MEMO_WIDTH
from .equations import Equations, rate_of
from .hoisting import Hoisted, hoist
from .printing import Printer, clipping, indented, loading, timing
from .program import Program, Tangent

_HEADER = """\
def sweep(job, column):
    parameters, observed = floats(job.formulas.parameters), rows(job.formulas.observed)
    pull, shift = floats(job.line.pull), rows(job.line.shift)
    position, drawn = rows(job.line.position), rows(job.line.drawn)
    increments, swap, dt = rows(job.path.increments), job.path.swap, job.path.dt
    size, tables = job.path.size, job.formulas.tables
"""


def _time_loop(equations: Equations, statements: list[str], lines: int = 0) -> list[str]:
    """What the statements leave unused, LLVM removes."""
    body = timing(equations)
    for w, (j, step, pull) in equations.draws.items():
        row, shift = f"{step} * {equations.drivers} + {j}", f"s{j}"
        if lines:
            body.append(f"{pull} = pull[column * size + {row}]")
            shift = " + ".join(f"pull[{i} * size + {row}] * y{i}" for i in range(lines))
        body.append(f"{w} = increments[{row}] + {shift}")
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
    equations = Equations(program, tangent)
    (steps, starts, ends), observables = equations.differentiated()
    pulls = {draw.pull: draw.driver for draw in equations.draws.values() if not tangent.lines}
    printer = Printer({*equations.slots, *map(rate_of, equations.slots), equations.dt, *pulls})

    before = loading(equations, [*steps.values(), *starts.values(), *ends.values(), *observables])
    before += [f"s{j} = shift[{j}]" for j in range(equations.drivers)]
    before += [f"{pull} = pull[column * {equations.drivers} + {j}]" for pull, j in pulls.items()]
    before += [f"y{i} = position[{i}] - drawn[{i}]" for i in range(tangent.lines)]
    before += printer.assign(starts, "e")

    parts = None if tangent.sole_driver is None else hoist(equations, steps, tangent.sole_driver)
    if parts and parts.still and len(parts.memo) <= MEMO_WIDTH:
        loop = _record_or_replay(
            equations, parts, printer, "slope_sweep" if tangent.drivers else "integrand_sweep"
        )
    else:
        loop = _time_loop(equations, printer.assign(steps, "a"), tangent.lines)

    after = ["t = job.path.steps * dt", *printer.assign(ends, "f"), *clipping(equations)]
    after += printer.assign({f"observed[{i}]": e for i, e in enumerate(observables)}, "b")

    return printer.source(_HEADER, [*before, *loop, *after])


def nodes_source(program: Program) -> str:
    """The stage that steps the shared states once, for all paths and sweeps of a sample."""
    equations = Equations(program)
    (steps, starts, _), drivers = equations.stepping, equations.drivers
    places = {equations.states[i]: moving[-1] for i, moving in program.scheme.traits.nodes}
    steps, starts = ({x: formulas[x] for x in places} for formulas in (steps, starts))
    printer = Printer({*equations.slots, equations.dt})
    before = [
        *loading(equations, [*steps.values(), *starts.values()]),
        *printer.assign(starts, "e"),
    ]
    body = [f"{w} = increments[step * {drivers} + {d.driver}]" for w, d in equations.draws.items()]
    body += printer.assign(steps, "a")
    body += [f"increments[step * {drivers} + {j}] = {x}" for x, j in places.items()]
    loop = ["for step in range(job.path.steps):", *indented(body)]
    return printer.source(_HEADER, before + loop)
