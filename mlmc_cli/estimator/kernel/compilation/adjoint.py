"""Formulas -> the source of a trace: paths from 0 to T, then one gradient from T back to 0.

The backward pass gives the derivative in every increment for the price of about three sweeps.
"""

from typing import Any

import sympy

from .equations import Equations
from .printing import IMPORTS, Printer, clipping, indented, loading
from .program import Program

_HEADER = """\
def sweep(job, of):
    parameters, observed = floats(job.formulas.parameters), rows(job.formulas.observed)
    pull, y = floats(job.line.pull), rows(job.line.position)[0]
    increments, dt, steps = rows(job.path.increments), job.path.dt, job.path.steps
    visited, gradient = rows(job.scratch), rows(job.outcome.values)
"""


def _pulled_back(equations: Equations, weighted: dict[Any, Any], variable: Any) -> Any:
    """The derivative in one variable of Σ weight × formula."""
    terms = (weight * equations.along(f, {variable: 1}) for weight, f in weighted.items())
    return sympy.Add(*terms)


def trace_source(program: Program) -> str:
    equations = Equations(program)
    states, drivers = equations.states, len(equations.increments)
    steps, observables = equations.steps(), equations.observables()
    printer = Printer({*equations.slots, equations.dt})
    adjoints = [sympy.Symbol(f"l{i}") for i in range(len(states))]
    seeds = [sympy.Symbol(f"k{i}") for i in range(len(observables))]
    places = {x: f"visited[at + {i}]" for i, x in enumerate(states)}
    peaks = {x: sympy.Symbol(f"peak_{x}") for x in states}

    # Without a gradient, every step writes to the same place.
    begin = [f"t, row, at = step * dt, step * {drivers}, step * (of >= 0) * {len(states)}"]
    begin += [
        f"{w} = increments[row + {j}] + pull[row + {j}] * y"
        for j, w in enumerate(equations.increments)
    ]
    forward = [*begin, *(f"{place} = {x}" for x, place in places.items()), *clipping(equations)]
    forward += printer.assign({x: equations.exact_step(step) for x, step in steps.items()}, "a")
    forward += [f"{peak} = at_least(absolute({x}), {peak})" for x, peak in peaks.items()]

    ends = [*map(equations.exact_observable, observables), *states, *peaks.values()]
    turn = ["t = steps * dt", *clipping(equations)]
    turn += printer.assign({f"observed[{i}]": end for i, end in enumerate(ends)}, "b")
    turn += ["if of < 0:", "    return"]
    turn += [f"{seed} = 1.0 * (of == {i})" for i, seed in enumerate([*seeds, *adjoints])]
    at_end = dict(zip(seeds, observables, strict=True))
    pairs = list(zip(adjoints, states, strict=True))
    turn += printer.assign({a: a + _pulled_back(equations, at_end, x) for a, x in pairs}, "c")

    weighted = {adjoint: steps[x] for adjoint, x in pairs}
    targets = {f"gradient[row + {j}]": w for j, w in enumerate(equations.increments)} | dict(pairs)
    backward = [*begin, *(f"{x} = {place}" for x, place in places.items()), *clipping(equations)]
    backward += printer.assign(
        {target: _pulled_back(equations, weighted, by) for target, by in targets.items()}, "d"
    )
    body = [
        *loading(equations, [*steps.values(), *observables]),
        *(f"{peak} = absolute({x})" for x, peak in peaks.items()),
        "for step in range(steps):",
        *indented(forward),
        *turn,
        "for step in range(steps - 1, -1, -1):",
        *indented(backward),
    ]
    return IMPORTS + _HEADER + "\n".join(indented(body)) + "\n"
