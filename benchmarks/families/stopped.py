"""First times and walls: of a scalar diffusion by its backward equation, and of an asset by the
inverse Gaussian law."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate, interpolate, linalg, optimize, stats

from .law import Parameters, log_uniform, uniform
from .questions import BULK, RAREST, Question
from .scalar import DIFFUSIONS, DRIFTS

_CELLS = 200  # of the coarser solution; they are doubled for extrapolation
_BUMP = 1e-4
_SMOOTH_DRIFTS = "a*(x - x^3)", "a*sin(3*x) - 0.2*x", "-a*tanh(3*x)", "a*(1 - exp(x))"

Pricer = Callable[[Parameters], float]
_Asked = tuple[dict[str, Any], Pricer]


class Chain:
    """A Markov chain on an even grid between two walls, by the modes of its generator. Those of
    the walls that absorb are left out of it."""

    def __init__(
        self, drift: Any, diffusion: Any, walls: tuple[float, float], absorbs: Any, cells: int
    ) -> None:
        x, dx = np.linspace(*walls, cells + 1, retstep=True)
        spread, pull = diffusion(x) ** 2 / (2 * dx**2), drift(x) / (2 * dx)
        up, down = spread + pull, spread - pull
        up[0], down[0], up[-1], down[-1] = 2 * spread[0], 0.0, 0.0, 2 * spread[-1]
        inner = slice(int(absorbs[0]), cells + 1 - int(absorbs[1]))
        self.x, self.dx, up, down = x[inner], dx, up[inner], down[inner]
        self.exits = np.zeros((2, self.x.size))
        """By wall: the rate at which each node is left through it."""
        self.exits[0, 0], self.exits[1, -1] = down[0], up[-1]
        self._scale = np.sqrt(np.append(1.0, np.cumprod(up[:-1] / down[1:])))
        self._rates, self._modes = linalg.eigh_tridiagonal(-up - down, np.sqrt(up[:-1] * down[1:]))

    def applied(self, of_a_rate: Callable[[Any], Any], values: Any, start: float) -> float:
        """A function of the generator, applied to values at the nodes, and read at the start."""
        weights = of_a_rate(self._rates) * (self._modes.T @ (self._scale * values))
        return float(interpolate.CubicSpline(self.x, self._modes @ weights / self._scale)(start))

    def later(self, values: Any, time: float, start: float) -> float:
        """Their mean over the paths that have not been absorbed."""
        return self.applied(lambda rate: np.exp(rate * time), values, start)

    def summed(self, values: Any, time: float, start: float, discount: float = 0.0) -> float:
        """The integral of that over time."""
        return self.applied(
            lambda r: np.expm1((r - discount) * time) / (r - discount), values, start
        )


class _Interval:
    """A random diffusion between two walls."""

    def __init__(self, generator: np.random.Generator, absorbs: tuple[bool, bool]) -> None:
        self._drift, self._absorbs = str(generator.choice(_SMOOTH_DRIFTS)), absorbs
        self._diffusion = str(generator.choice(list(DIFFUSIONS)))
        self.walls = uniform(generator, -1.2, -0.3), uniform(generator, 0.3, 1.2)
        start = round(float(np.dot(self.walls, generator.dirichlet([2, 2]))) * 0.95, 3)
        self.values = {"a": log_uniform(generator, 0.3, 2), "s": log_uniform(generator, 0.5, 1.2)}
        self.values |= {"x": start, "T": log_uniform(generator, 0.3, 20)}

    def model(self, growth: float = 0.0) -> dict[str, Any]:
        """Of x exp(growth t), whose walls move."""
        drift, diffusion = self._drift, self._diffusion
        if growth:
            scale, inner = f"exp({growth}*t)", f"(x*exp({-growth}*t))"
            drift, diffusion = (
                f"{scale}*({f.replace('exp', 'E').replace('x', inner).replace('E', 'exp')})"
                for f in (drift, diffusion)
            )
            drift += f" + {growth}*x"
        numbers = {"T": self.values["T"], "states": {"x": self.values["x"]}}
        numbers |= {"parameters": {key: self.values[key] for key in "as"}}
        return {"name": "sde", "drift": {"x": drift}, "diffusion": {"x": diffusion}, **numbers}

    def priced(self, price: Callable[[Chain, Parameters], float]) -> Pricer:
        def extrapolated(p: Parameters) -> float:
            a, b = DRIFTS[self._drift], DIFFUSIONS[self._diffusion]
            equation = lambda x: a(x, p["a"]), lambda x: b(x, p["s"]), self.walls, self._absorbs
            coarse, fine = (price(Chain(*equation, n), p) for n in (_CELLS, 2 * _CELLS))
            return (4 * fine - coarse) / 3

        return extrapolated


def _by_time(kind: str, time: float, cdf: Callable[[Parameters, float], float]) -> _Asked:
    """The distribution of the first time `tau`."""
    if kind == "probability":
        return {"name": "probability", "phi": f"tau < {time}"}, lambda p: cdf(p, time)
    step = _BUMP * time
    density = {"name": "density", "of": "tau", "at": time}
    return density, lambda p: (cdf(p, time + step) - cdf(p, time - step)) / (2 * step)


def _exit(generator: np.random.Generator, kind: str) -> tuple[dict[str, Any], Parameters, _Asked]:
    is_two_sided = bool(generator.random() < 0.6)
    interval = _Interval(generator, (is_two_sided, True))
    growth = uniform(generator, -0.3, 0.3) * (is_two_sided and generator.random() < 0.4)
    growth = round(growth / max(interval.values["T"] / 3, 1), 4)
    (low, high), scale = interval.walls, f"*exp({growth}*t)" * bool(growth)
    model, condition = interval.model(growth), f"x >= {high}{scale}"
    if is_two_sided:
        condition = f"({condition}) + (x <= {low}{scale})"
    else:
        model["reflecting"] = {"x": [low, None]}
    rate = log_uniform(generator, 0.05, 1)

    def cdf(p: Parameters, time: float) -> float:
        return interval.priced(lambda c, p: c.summed(c.exits.sum(axis=0), time, p["x"]))(p)

    square = f"(x*exp({-growth}*t))^2" if growth else "x^2"
    payoffs: dict[str, Callable[[Chain, Parameters], float]] = {
        "tau": lambda c, p: c.summed(1 + 0 * c.x, p["T"], p["x"]),
        "(tau < T)*(at(x, tau) > 0)": lambda c, p: c.summed(c.exits[1], p["T"], p["x"]),
        f"exp(-{rate}*tau)*((tau < T) + (tau >= T)*{square})": lambda c, p: (
            c.summed(c.exits.sum(axis=0), p["T"], p["x"], rate)
            + math.exp(-rate * p["T"]) * c.later(c.x**2, p["T"], p["x"])
        ),
        f"at(integral({square}), tau)": lambda c, p: c.summed(c.x**2, p["T"], p["x"]),
    }
    if kind == "payoff":
        of = str(generator.choice(list(payoffs)))
        quantity, price = {"name": "expectation", "of": of}, interval.priced(payoffs[of])
    else:
        typical = interval.priced(payoffs["tau"])(interval.values)
        time = float(f"{min(typical * generator.uniform(0.3, 2), 0.9 * model['T']):.3g}")
        quantity, price = _by_time(kind, time, cdf)
    return (
        model,
        interval.values,
        (quantity | {"where": {"tau": f"first_time({condition})"}}, price),
    )


def _walled(generator: np.random.Generator, kind: str) -> tuple[dict[str, Any], Parameters, _Asked]:
    absorbs = bool(generator.random() < 0.4), bool(generator.random() < 0.4)
    interval = _Interval(generator, absorbs)
    interval.values["T"] = log_uniform(generator, 0.2, 1.5 if any(absorbs) else 6)
    model, walls = interval.model(), interval.walls
    for key, wanted in (("absorbing", True), ("reflecting", False)):
        if wanted in absorbs:
            model[key] = {
                "x": [w if own == wanted else None for w, own in zip(walls, absorbs, strict=True)]
            }
    share = int(generator.integers(1, 10)) / 10  # a node of both grids
    level = round(walls[0] + share * (walls[1] - walls[0]), 6)

    def mean(values: Callable[[Any, float], Any]) -> Pricer:
        def price(c: Chain, p: Parameters) -> float:
            atoms = values(np.array(walls), c.dx) @ c.exits
            stopped = c.summed(atoms, p["T"], p["x"]) if any(absorbs) else 0.0
            return c.later(values(c.x, c.dx), p["T"], p["x"]) + stopped

        return interval.priced(price)

    asked: dict[str, _Asked] = {
        "payoff": ({"name": "expectation", "of": "exp(x)"}, mean(lambda x, _dx: np.exp(x))),
        "probability": (
            {"name": "digital", "strike": level},
            mean(lambda x, dx: np.clip((x - level) / dx + 1 / 2, 0, 1)),
        ),
        "density": (
            {"name": "density", "at": level},
            mean(lambda x, dx: (np.abs(x - level) < dx / 2) / dx),
        ),
    }
    return model, interval.values, asked[kind]


def chance_to_touch(p: Parameters, level: float, time: float) -> float:
    """Of a GBM, by that time."""
    distance, deviation = abs(math.log(level / p["x0"])), p["sigma"] * time**0.5
    drift = math.copysign(1.0, level - p["x0"]) * (p["mu"] - p["sigma"] ** 2 / 2) * time
    reflected = 2 * drift * distance / deviation**2 + stats.norm.logsf(
        (distance + drift) / deviation
    )
    return float(stats.norm.sf((distance - drift) / deviation) + math.exp(reflected))


def _of_an_asset(
    generator: np.random.Generator, kind: str
) -> tuple[dict[str, Any], Parameters, _Asked]:
    values = {
        "x0": 100.0,
        "mu": uniform(generator, -0.1, 0.15),
        "T": log_uniform(generator, 0.2, 10),
    }
    values["sigma"] = log_uniform(generator, 0.08, 0.7)
    tail = log_uniform(generator, *((RAREST, BULK) if generator.random() < 0.5 else (BULK, 0.9)))
    time = float(f"{values['T'] * (1 if kind == 'payoff' else generator.uniform(0.1, 0.9)):.3g}")
    side, rate = float(generator.choice([-1, 1])), log_uniform(generator, 0.02, 0.5)
    far = optimize.brentq(
        lambda d: chance_to_touch(values, 100 * math.exp(side * d), time) - tail, 1e-6, 30
    )
    level = float(f"{100 * math.exp(side * far):.5g}")

    def cdf(p: Parameters, by: float) -> float:
        return chance_to_touch(p, level, by)

    def rebate(p: Parameters) -> float:
        earlier = integrate.quad(lambda t: math.exp(-rate * t) * cdf(p, t), 0, p["T"], epsabs=0)[0]
        return float(math.exp(-rate * p["T"]) * cdf(p, p["T"]) + rate * earlier)

    paid = {"name": "expectation", "of": f"exp(-{rate}*tau)*(tau < T)"}, rebate
    quantity, price = paid if kind == "payoff" else _by_time(kind, time, cdf)
    where = {"tau": f"first_time(x {'>=' if side > 0 else '<='} {level})"}
    return {"name": "gbm"} | values, values, (quantity | {"where": where}, price)


_FAMILIES = {"exit times": _exit, "walls": _walled, "times of an asset": _of_an_asset}
_KINDS = "payoff", "probability", "density", "sensitivity", "payoff", "quantile"


def stopped_question(seed: int) -> Question:
    """TOL is as for `questions.question`. A Greek is of a payoff or of a probability."""
    generator = np.random.default_rng(seed)
    family, kind = (
        list(_FAMILIES)[seed % len(_FAMILIES)],
        _KINDS[seed // len(_FAMILIES) % len(_KINDS)],
    )
    plain = {"sensitivity": str(generator.choice(_KINDS[:2])), "quantile": "probability"}
    model, values, (quantity, price) = _FAMILIES[family](generator, plain.get(kind, kind))
    exact = size = price(values)
    tail = min(abs(exact), 0.5) if family == "times of an asset" else 0.5
    is_rough = tail < BULK or kind == "sensitivity"
    relative = log_uniform(generator, *((0.01, 0.05) if is_rough else (0.003, 0.02)))
    if kind == "sensitivity":
        name = str(generator.choice(list(values)))
        scale = 1.0 if name in ("x", "mu") else values[name]
        up, down = (price(values | {name: values[name] + k * _BUMP * scale}) for k in (1, -1))
        quantity["sensitivity"], exact = name, (up - down) / (2 * _BUMP * scale)
        size = max(abs(exact), 0.3 * size / scale)
    elif kind == "quantile" and "phi" in quantity:
        time = float(quantity.pop("phi").split()[-1])
        quantity |= {"name": "quantile", "of": "tau", "probability": exact}
        exact, size = time, time * min(1.0, -2 / math.log(exact))
    elif kind == "quantile":
        kind = "probability"
    config = {"model": model, "quantity": quantity, "seed": seed}
    return Question(
        family,
        kind,
        tail,
        config,
        float(f"{relative * max(size, 1e-3 * (tail == 0.5)):.2g}"),
        exact,
    )
