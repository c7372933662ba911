"""States with jumps at T, against the inverse of their moment generating function."""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from .law import Member, Parameters, log_uniform, uniform
from .questions import Question, question

_WIDE = 60.0  # deviations of the diffusion; no saddle point that matters lies further out


class Saddle(NamedTuple):
    """A law from its cumulant function. Along a line through the saddle point, the trapezoid rule
    gives each tail to its own size."""

    cumulant: Callable[[Any], Any]
    domain: tuple[float, float]
    deviation: float
    """Of its normal part, which makes the integrand decay."""
    is_a_logarithm: bool = False

    @np.errstate(all="ignore")
    def _inverted(self, x: float, side: int, power: int) -> float:
        end = min(abs(self.domain[side > 0]), _WIDE / self.deviation)

        def exponent(s: Any) -> Any:
            return self.cumulant(s) - s * x - power * np.log(side * s)

        shares = 1 / (1 + np.exp(np.linspace(-9, 12, 400)))
        s = side * end * shares[np.nanargmin(exponent(side * end * shares))]
        bend = (exponent(s * 1.0000001) - 2 * exponent(s) + exponent(s * 0.9999999)) / (
            s * 1e-7
        ) ** 2
        step = min(abs(s) if power else end, end - abs(s), 2 / math.sqrt(abs(bend) + 1e-9)) / 8
        u = np.arange(0, 9 / self.deviation, max(step, 1e-5 / self.deviation))
        terms = np.exp(exponent(s + 1j * u)).real
        return float(max(u[1] * (terms.sum() - terms[0] / 2) / math.pi, 0.0))

    def _coordinate(self, x: float) -> float:
        return math.log(x) if self.is_a_logarithm else x

    def _is_above(self, x: float) -> bool:
        small = 1e-6 * min(-self.domain[0], self.domain[1], 1 / self.deviation)
        return bool(
            self._coordinate(x) > (self.cumulant(small) - self.cumulant(-small)) / 2 / small
        )

    def sf(self, x: float) -> float:
        return self._inverted(self._coordinate(x), 1, 1) if self._is_above(x) else 1 - self.cdf(x)

    def cdf(self, x: float) -> float:
        return 1 - self.sf(x) if self._is_above(x) else self._inverted(self._coordinate(x), -1, 1)

    def pdf(self, x: float) -> float:
        at, side = self._coordinate(x), 1 if self._is_above(x) else -1
        return self._inverted(at, side, 0) / (x if self.is_a_logarithm else 1)


def _member(model: dict[str, Any], numbers: Parameters, law: Callable[..., Saddle]) -> Member:
    """Its support ends where Chernoff's bound is far below the rarest tail."""
    own = law(numbers)

    def end(side: int) -> float:
        most = min(abs(own.domain[side > 0]), _WIDE / own.deviation)
        with np.errstate(all="ignore"):
            s = most * np.geomspace(1e-4, 0.999, 200)
            return side * float(np.nanmin((own.cumulant(side * s) + 24) / s))

    ends = [math.exp(end(side)) if own.is_a_logarithm else end(side) for side in (-1, 1)]
    return Member(model, "x", numbers, law, (ends[0], ends[1]))


def _of_a_price(
    numbers: Parameters, of_a_jump: Callable[[Any], Any], domain: tuple[float, float]
) -> Saddle:
    variance, count = numbers["sigma"] ** 2 * numbers["T"], numbers["jump_rate"] * numbers["T"]
    centre = math.log(numbers["x0"]) + numbers["mu"] * numbers["T"] - count * (of_a_jump(1.0) - 1)

    def cumulant(s: Any) -> Any:
        return s * centre + variance * s * (s - 1) / 2 + count * (of_a_jump(s) - 1)

    return Saddle(cumulant, domain, math.sqrt(variance), True)


def merton_law(numbers: Parameters) -> Saddle:
    mean, sigma = numbers["jump_mean"], numbers["jump_sigma"]
    return _of_a_price(
        numbers, lambda s: np.exp(s * mean + (s * sigma) ** 2 / 2), (-math.inf, math.inf)
    )


def kou_law(numbers: Parameters) -> Saddle:
    p, up, down = numbers["p"], numbers["eta1"], numbers["eta2"]
    return _of_a_price(
        numbers, lambda s: p * up / (up - s) + (1 - p) * down / (down + s), (-down, up)
    )


def draw_asset(generator: np.random.Generator) -> Parameters:
    numbers = {"x0": 100.0, "mu": uniform(generator, -0.02, 0.06)}
    numbers |= {"sigma": log_uniform(generator, 0.05, 0.5), "T": log_uniform(generator, 0.05, 5)}
    return numbers | {"jump_rate": log_uniform(generator, 0.01, 10)}


def draw_normal_marks(generator: np.random.Generator) -> Parameters:
    mean = log_uniform(generator, 0.01, 0.6) * float(generator.choice([-1, -1, 1 / 2]))
    return {"jump_mean": mean, "jump_sigma": log_uniform(generator, 0.02, 0.4)}


def draw_exponential_marks(generator: np.random.Generator) -> Parameters:
    rates = {"eta1": log_uniform(generator, 3, 60), "eta2": log_uniform(generator, 2, 60)}
    return rates | {"p": uniform(generator, 0.05, 0.95)}


def _merton(generator: np.random.Generator) -> Member:
    numbers = draw_asset(generator) | draw_normal_marks(generator)
    return _member({"name": "merton", **numbers}, numbers, merton_law)


def _kou(generator: np.random.Generator) -> Member:
    numbers = draw_asset(generator) | draw_exponential_marks(generator)
    return _member({"name": "kou", **numbers}, numbers, kou_law)


def _spikes_law(numbers: Parameters) -> Saddle:
    speed, size, rate = numbers["a"], numbers["size"], numbers["rate"]
    left = math.exp(-speed * numbers["T"])
    variance = numbers["s"] ** 2 * (1 - left**2) / 2 / speed

    def cumulant(s: Any) -> Any:
        jumps = np.log(1 - s * size * left) - np.log(1 - s * size)
        return s * numbers["x"] * left + variance * s * s / 2 + rate / speed * jumps

    return Saddle(cumulant, (-math.inf, 1 / size), math.sqrt(variance))


def _spikes(generator: np.random.Generator) -> Member:
    """A reverting state with exponential jumps, as a power price is."""
    own = {"a": log_uniform(generator, 0.2, 10), "s": log_uniform(generator, 0.1, 1)}
    own |= {"rate": log_uniform(generator, 0.05, 10), "size": log_uniform(generator, 0.05, 2)}
    numbers = own | {"x": uniform(generator, -1, 1), "T": log_uniform(generator, 0.2, 4)}
    jump = {"rate": "rate", "draw": {"J": "exponential(size)"}, "to": {"x": "x + J"}}
    model = {"name": "sde", "T": numbers["T"], "states": {"x": numbers["x"]}, "parameters": own}
    model |= {"drift": {"x": "-a*x"}, "diffusion": {"x": "s"}, "jumps": [jump]}
    return _member(model, numbers, _spikes_law)


def _three_kinds(generator: np.random.Generator) -> Member:
    """Announcements on dates, uniform losses at a rate that grows, and gains of one size."""
    own = {"s": log_uniform(generator, 0.1, 1), "news": log_uniform(generator, 0.1, 1)}
    own |= {"a": log_uniform(generator, 0.1, 5), "loss": log_uniform(generator, 0.1, 2)}
    own |= {"b": log_uniform(generator, 0.1, 5), "gain": log_uniform(generator, 0.05, 1)}
    dates = sorted({uniform(generator, 0.01, 1) for _ in range(generator.integers(1, 5))})
    jumps = [
        {"at": dates, "draw": {"N": "normal(0, news)"}, "to": {"x": "x + N"}},
        {"rate": "2*a*t", "draw": {"L": "uniform(0, loss)"}, "to": {"x": "x - L"}},
        {"rate": "b", "to": {"x": "x + gain"}},
    ]

    def law(numbers: Parameters) -> Saddle:
        n = SimpleNamespace(**numbers)
        variance = n.s**2 + len(dates) * n.news**2

        def cumulant(s: Any) -> Any:
            losses = -np.expm1(-s * n.loss) / (s * n.loss) - 1
            return variance * s * s / 2 + n.a * losses + n.b * np.expm1(s * n.gain)

        return Saddle(cumulant, (-math.inf, math.inf), math.sqrt(variance))

    model = {"name": "sde", "T": 1, "states": {"x": 0}, "parameters": own, "jumps": jumps}
    return _member(model | {"drift": {"x": 0}, "diffusion": {"x": "s"}}, own, law)


_FAMILIES = {"Merton": _merton, "Kou": _kou, "spikes": _spikes, "three kinds": _three_kinds}


def jump_question(seed: int) -> Question:
    return question(seed, {name: SimpleNamespace(draw=draw) for name, draw in _FAMILIES.items()})
