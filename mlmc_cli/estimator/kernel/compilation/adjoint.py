"""Formulas -> the source of a trace: paths from 0 to T, then one gradient from T back to 0.

The backward pass gives the derivative in every increment for the price of about three sweeps.
"""

from typing import Any

import sympy

from ..job import HISTORY
from .equations import Equations
from .printing import Printer, clipping, indented, loading, timing
from .program import Program

_HEADER = """\
def sweep(job, of):
    parameters, observed = floats(job.formulas.parameters), rows(job.formulas.observed)
    pull, y = floats(job.line.pull), rows(job.line.position)[0]
    increments, dt, steps = rows(job.path.increments), job.path.dt, job.path.steps
    visited, gradient = rows(job.scratch), rows(job.outcome.values)
    tables = job.formulas.tables
"""


def _pulled_back(equations: Equations, weighted: dict[Any, Any], names: list[Any]) -> Any:
    """The derivative of Σ weight × formula in one variable, which may go by several names."""
    rates = dict.fromkeys(names, 1)
    terms = (weight * equations.along(f, rates) for weight, f in weighted.items())
    return sympy.Add(*terms)


def trace_source(program: Program) -> str:
    equations = Equations(program)
    (steps, starts, ends), observables = equations.stepping, equations.observables()
    states, drivers = equations.states, equations.drivers
    printer = Printer({*equations.slots, equations.dt})
    adjoints = {x: sympy.Symbol(f"l{x}") for x in steps}
    seeds = [sympy.Symbol(f"k{i}") for i in range(len(observables))]
    places = {x: f"visited[at + {i}]" for i, x in enumerate(steps)}
    peaks = {x: sympy.Symbol(f"peak_{x}") for x in states}
    results = [*map(equations.exact_observable, observables), *states, *peaks.values()]

    # Without a gradient or a history, every step writes to the same place.
    begin = [*timing(equations), f"row, at = step * {drivers}, step * (of >= 0) * {len(steps)}"]
    begin += [
        f"{w} = increments[row + {draw.driver}] + pull[row + {draw.driver}] * y"
        for w, draw in equations.draws.items()
    ]
    sizes = printer.assign({f"size_{x}": ends.get(x, x) for x in states}, "g")
    sizes += [f"{peak} = at_least(absolute(size_{x}), {peak})" for x, peak in peaks.items()]
    forward = [*begin, *(f"{place} = {x}" for x, place in places.items()), *clipping(equations)]
    forward += printer.assign({x: equations.exact_step(step) for x, step in steps.items()}, "a")
    history = [f"kept = {len(results)} + step * (of == {HISTORY}) * {len(states)}"]
    history += [f"observed[kept + {i}] = size_{x}" for i, x in enumerate(states)]

    turn = ["t = steps * dt", *(f"last_{x} = {x}" for x in steps), *printer.assign(ends, "f")]
    turn += clipping(equations)
    turn += printer.assign({f"observed[{i}]": result for i, result in enumerate(results)}, "b")
    turn += ["if of < 0:", "    return"]
    turn += [f"{seed} = 1.0 * (of == {i})" for i, seed in enumerate([*seeds, *adjoints.values()])]
    at_end = dict(zip(seeds, observables, strict=True))
    read = equations.results
    in_states = {adjoints[x]: adjoints[x] + _pulled_back(equations, at_end, [x]) for x in read}
    turn += [*printer.assign(in_states, "c"), *(f"{x} = last_{x}" for x in steps)]
    as_states = {adjoints[x]: ends.get(x, x) for x in read}
    turn += printer.assign(
        {a: _pulled_back(equations, as_states, [x]) for x, a in adjoints.items()}, "h"
    )

    weighted = {adjoint: steps[x] for x, adjoint in adjoints.items()}
    targets = {adjoint: [x] for x, adjoint in adjoints.items()}
    for w, draw in equations.draws.items():
        targets.setdefault(f"gradient[row + {draw.driver}]", []).append(w)
    backward = [*begin, *(f"{x} = {place}" for x, place in places.items()), *clipping(equations)]
    backward += printer.assign(
        {target: _pulled_back(equations, weighted, by) for target, by in targets.items()}, "d"
    )

    body = [
        *loading(equations, [*steps.values(), *starts.values(), *ends.values(), *observables]),
        *printer.assign(starts, "e"),
        *(f"{peak} = as_lanes(0.0)" for peak in peaks.values()),
        *sizes,
        "for step in range(steps):",
        *indented(forward + sizes + history),
        *turn,
        "for step in range(steps - 1, -1, -1):",
        *indented(backward),
    ]
    return printer.source(_HEADER, body)
