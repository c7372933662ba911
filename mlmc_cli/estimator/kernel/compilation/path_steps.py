"""Functions of the path, as variables that a sweep carries beside the scheme's own.

An integral takes the trapezoid rule. Between the nodes a and b, a Brownian bridge with variance V
rises to (a + b + √((b − a)² + 2VE))/2, where E is exponential. A coarse step does that for each of
its halves, with the fine path's E and a midpoint from the fine path's increments (Giles, 2008).
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import sympy

from ...problem.formula import AVERAGE, INTEGRAL, RUNNING_MAX, Formula
from ...problem.over_the_path import is_bridged
from ...problem.schemes.scheme import Sde, Stepping
from .functions import FUNCTIONS, Exponential, larger
from .program import Program
from .sharing import symbols_in

_AT_THE_RECORD = 0.125  # deviations of a step; it keeps the rotation between two extrema smooth
_BELOW_ALL = -1e300  # a maximum before its first date


class _Equations(Sde, Protocol):
    program: Program
    phase: Any
    dates: dict[Any, Any]

    def expression(self, formula: Formula) -> Any: ...

    def coefficient(self, formula: Formula) -> Any: ...


class _Bridge(NamedTuple):
    """Of what is maximised, over one step."""

    peak: Any
    """So far."""
    early: Any
    late: Any
    loadings: dict[int, Any]
    variance_rate: Any


def _without_log_of_exp(expression: Any) -> Any:
    """The logarithm of a state that is stepped in its logarithm needs neither function."""
    simpler = {}
    for logarithm in expression.atoms(sympy.log):
        factors = sympy.Mul.make_args(logarithm.args[0])
        if exponents := [each.args[0] for each in factors if isinstance(each, sympy.exp)]:
            rest = sympy.Mul(*(each for each in factors if not isinstance(each, sympy.exp)))
            simpler[logarithm] = sympy.log(rest) + sympy.Add(*exponents)
    return expression.xreplace(simpler)


class PathSteps:
    def __init__(self, sde: _Equations, stepping: Stepping) -> None:
        self._sde, self._scheme = sde, stepping
        self._own, self._traits = Stepping({}, {}, {}), sde.program.scheme.traits
        self._values: dict[Any, Any] = {x: stepping.ends.get(x, x) for x in sde.states}

    def _early(self, term: Any, time: Any) -> Any:
        """In the variables. Comparisons in time keep the step's own phase at both its ends."""
        return _without_log_of_exp(self._sde.at(term, self._values | {self._sde.t: time}))

    def _late(self, term: Any, time: Any) -> Any:
        return self._sde.at(self._early(term, time), self._scheme.steps)

    def _at_start(self, term: Any) -> Any:
        phase = {self._sde.phase: self._sde.dt / 2}
        return self._sde.at(self._early(term, 0), self._scheme.starts | phase)

    def _ends_of(self, term: Any, total: Any) -> tuple[Any, Any]:
        """Over the step. One that takes work is carried to the next step, unless it may jump."""
        sde = self._sde
        early, late = self._early(term, sde.t), self._late(term, sde.t + sde.dt)
        if early.is_Symbol or sde.phase in symbols_in(term):
            return early, late
        last = sympy.Symbol(f"last_{total}_value")
        self._own.steps[last], self._own.starts[last] = late, self._at_start(term)
        return last, late

    def _dates(self, function: Formula) -> Any:
        count = self._sde.expression(function.arguments[1])
        self._sde.dates[symbol := sympy.Symbol(f"dates_{count}")] = count
        return symbol

    def _add_up(self, function: Formula, total: Any) -> None:
        sde, term = self._sde, self._sde.expression(function.arguments[0])
        if function.operation == INTEGRAL:
            gain = sympy.Add(*self._ends_of(term, total)) * sde.dt / 2
        else:
            dates = self._dates(function)
            gain = sde.call("select", dates, dates * self._late(term, sde.t + sde.dt), 0)
            self._own.ends[total] = total / sde.dates[dates]
        self._own.steps[total], self._own.starts[total] = total + gain, sympy.S.Zero

    def _follow_extremum(self, function: Formula, peak: Any) -> _Bridge | None:
        """A minimum is the maximum of the negative. That of a logarithm gives that of its state."""
        sde, own, argument = self._sde, self._own, function.arguments[0]
        sign, term = 1 if function.operation == RUNNING_MAX else -1, sde.expression(argument)
        own.ends[peak] = sign * peak
        leaf, (index, *_) = argument
        if leaf in ("state", "clipped") and index in self._traits.logs:
            x = sde.states[index]
            own.ends[peak] = self._values[x].xreplace({x: sign * peak})
            term = sympy.log(x / self._values[x].xreplace({x: 0}))
        elif leaf == "clipped":  # last, since a bridge may dip below 0 too
            own.ends[peak], term = larger(sign * peak, 0), sde.states[index]
        term = sign * term
        if not is_bridged(function):
            higher = larger(self._late(term, sde.t + sde.dt), peak)
            own.steps[peak] = sde.call("select", self._dates(function), higher, peak)
            own.starts[peak] = sympy.Float(_BELOW_ALL)
            return None
        own.starts[peak] = self._at_start(term)
        loadings = self._loadings(term)
        rate = self._covariance(loadings, loadings)
        return _Bridge(peak, *self._ends_of(term, peak), loadings, rate)

    def _loadings(self, term: Any) -> dict[int, Any]:
        """Of the term on each Brownian motion: the mean of those at the two ends of the step."""
        sde, middle, loadings = self._sde, self._sde.t + self._sde.dt / 2, {}
        for j, column in enumerate(zip(*sde.program.noise, strict=True)):
            rates = dict(zip(sde.states, map(sde.coefficient, column), strict=True))
            if (loading := sde.along(term, rates)) != 0:
                loadings[j] = (self._early(loading, middle) + self._late(loading, middle)) / 2
        return loadings

    def _covariance(self, left: dict[int, Any], right: dict[int, Any]) -> Any:
        pairs = ((j, a, k, b) for j, a in left.items() for k, b in right.items())
        return sympy.Add(*(a * b * self._sde.correlation(j, k) for j, a, k, b in pairs))

    def _height(self, number: int, increments: list[Any], dt: Any) -> Any:
        """2EΔt. Two squares cost least; but on one exact step a single normal that E rises with
        gives Sobol points fewer dimensions, and a rare event one likeliest route."""
        driver = self._sde.program.bridge_noise.heights[2 * number]
        first, second = increments[driver : driver + 2]
        if self._traits.is_exact:
            return 2 * dt * Exponential(first / sympy.sqrt(dt))
        return first**2 + second**2

    def _deviations(self, bridges: list[_Bridge]) -> list[Any]:
        """Of each midpoint from its chord: independent normals, given all that the nodes read."""
        sde = self._sde
        first, second = (stretch.increments for stretch in sde.stretches)
        free = (*sde.program.bridge_noise.midpoints, *self._traits.stand_ins)
        spares: Iterator[Any] = (half[j] / sympy.sqrt(2) for j in free for half in (first, second))
        bends = [(a - b) / 2 for a, b in zip(first, second, strict=True)]
        leader, *others = bridges
        own = sympy.Add(*(b * bends[j] for j, b in leader.loadings.items()))
        for _, (driver, *_) in self._traits.nodes:
            own += self._covariance(leader.loadings, {driver: 1}) * (next(spares) - bends[driver])
        apart = [sympy.sqrt(b.variance_rate + FUNCTIONS["tiny"]()) * next(spares) for b in others]
        for k, other in enumerate(others):
            if other.loadings == {j: -b for j, b in leader.loadings.items()}:
                own, apart[k] = _shared(own, apart[k], leader, other, sde.dt)
                break
        return [own, *apart]

    def _rise(self, bridges: list[_Bridge]) -> None:
        sde = self._sde
        is_coarse = len(sde.stretches) > 1
        pieces = [s.increments for s in sde.stretches] if is_coarse else [sde.increments]
        deviations = self._deviations(bridges) if is_coarse else []
        for number, (peak, early, late, _, rate) in enumerate(bridges):
            nodes = [early, *((early + late) / 2 + d for d in deviations[number:][:1]), late]
            highest = peak
            for a, b, increments in zip(nodes, nodes[1:], pieces, strict=False):
                height = rate * self._height(number, increments, sde.dt / len(pieces))
                top = (a + b + sympy.sqrt((b - a) ** 2 + height + FUNCTIONS["tiny"]())) / 2
                highest = larger(highest, top)
            self._own.steps[peak] = highest

    def carrying(self, symbols: list[Any]) -> Stepping:
        """The scheme's stepping, with a variable for each function of the path."""
        bridges = []
        for function, symbol in zip(self._sde.program.path_functions, symbols, strict=True):
            if function.operation in (INTEGRAL, AVERAGE):
                self._add_up(function, symbol)
            elif bridge := self._follow_extremum(function, symbol):
                bridges.append(bridge)
        if bridges:
            self._rise(bridges)
        return Stepping(*(a | b for a, b in zip(self._scheme, self._own, strict=True)))


def _shared(true: Any, spare: Any, one: _Bridge, opposite: _Bridge, dt: Any) -> tuple[Any, Any]:
    """Two rotated normals for a maximum and a minimum of the same thing. The one that is nearer to
    its record gets nearly the fine path's midpoint, and the other's does not matter."""
    least = _AT_THE_RECORD * sympy.sqrt(one.variance_rate * dt + FUNCTIONS["tiny"]())
    near, far = (larger(b.peak - larger(b.early, b.late), 0) + least for b in (one, opposite))
    tangent = (near / far) ** 2
    cosine = 1 / sympy.sqrt(1 + tangent**2)
    return cosine * (true + tangent * spare), cosine * (spare - tangent * true)
