"""Problems at the edges: parameters that are tiny, 0 up to rounding, on a bound or huge; Greeks in
every parameter; states that are mostly absorbed; and payoffs with heavy tails."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, stats

from .law import Law, Parameters, log_uniform, uniform
from .market import heston_value
from .payoffs import BARRIERS, price
from .questions import Question
from .roots import Cev, square_root_law, state_model

_STEP = 2e-3  # of a parameter's scale, for the differences of an exact value
_FORWARD = np.array([-25, 48, -36, 16, -3]) / 12  # a one-sided stencil of fourth order
_PIECES = 10  # each a factor of 4 past a strike; an absorbed state's mean lies far above its start
_RESIDUE = 0.1 + 0.2 - 0.3

Value = Callable[[Parameters], float]


class _Drawn(NamedTuple):
    model: dict[str, Any]
    quantity: dict[str, Any]
    values: Parameters
    value: Value
    scales: Parameters
    """Of the parameters that a Greek may name."""


def _pick(generator: np.random.Generator, *choices: Any) -> Any:
    return choices[generator.integers(len(choices))]


def _near_zero(generator: np.random.Generator) -> float:
    return float(_pick(generator, 0.0, _RESIDUE, log_uniform(generator, 1e-12, 1e-3)))


def _heston(generator: np.random.Generator) -> _Drawn:
    """As a calibration leaves it, with one parameter at an end of its range."""
    values = {"x0": 100.0, "mu": 0.0, "T": log_uniform(generator, 0.25, 3)}
    values |= {key: log_uniform(generator, 0.02, 0.1) for key in ("v0", "theta")}
    values |= {"zeta": log_uniform(generator, 0.5, 4), "xi": log_uniform(generator, 0.2, 0.8)}
    values["rho"] = uniform(generator, -0.9, 0.2)
    scales = values | {"rho": 1.0, "mu": 0.2, "x0": 20.0}
    ends = {
        "v0": _near_zero(generator),
        "mu": _near_zero(generator),
        "theta": log_uniform(generator, 1e-8, 1e-3),
        "zeta": _pick(
            generator, log_uniform(generator, 1e-6, 0.03), log_uniform(generator, 15, 50)
        ),
        "xi": log_uniform(generator, 1e-5, 0.01),
        "rho": _pick(generator, -0.99, -0.999, 0.0, _RESIDUE),
    }
    edge = _pick(generator, *ends)
    values[edge] = ends[edge]
    deviation = math.sqrt(0.04 * values["T"])
    strike = round(100 * math.exp(generator.uniform(-1, 0.5) * deviation), 1)
    quantity = {"name": _pick(generator, "call", "put", "digital"), "strike": strike}
    named = _pick(generator, {edge: scales[edge]}, scales)

    def value(p: Parameters) -> float:
        return heston_value({"name": "heston"} | p, quantity)

    return _Drawn({"name": "heston"} | values, quantity, values, value, named)


def _asked_of(
    generator: np.random.Generator, law: Callable[[Parameters], Law], at: float
) -> tuple[Any, Value]:
    def tail(p: Parameters, start: float, stop: float) -> float:
        points = [x for x in at * 4.0 ** np.arange(1, _PIECES) if x < stop] or None
        return float(integrate.quad(law(p).sf, start, stop, epsabs=0, points=points, limit=200)[0])

    name = _pick(generator, "digital", "call", "put")
    values: dict[str, Value] = {
        "digital": lambda p: float(law(p).sf(at)),
        "call": lambda p: tail(p, at, 4**_PIECES * at),
        "put": lambda p: at - tail(p, 0, at),
    }
    return {"name": name, "strike": at}, values[name]


def _square_root(generator: np.random.Generator) -> _Drawn:
    """From 0 or just above it."""
    values = {"k": log_uniform(generator, 0.3, 3), "m": log_uniform(generator, 0.02, 0.1)}
    feller = log_uniform(generator, 0.2, 10)
    values["s"] = float(f"{(2 * values['k'] * values['m'] / feller) ** 0.5:.3g}")
    values |= {"T": log_uniform(generator, 0.3, 3), "x": _near_zero(generator)}
    at = float(f"{square_root_law(values).isf(generator.uniform(0.05, 0.4)):.3g}")
    quantity, value = _asked_of(generator, square_root_law, at)
    scales = _pick(generator, {"x": values["m"]}, values | {"x": values["m"]})
    return _Drawn(state_model(values, "k*(m - x)", "s*sqrt(x)"), quantity, values, value, scales)


def _absorbed(generator: np.random.Generator) -> _Drawn:
    """CEV from near 0, where up to 99% of the paths end; or a root that its drift takes there."""
    values, exponent = (
        {"s": log_uniform(generator, 0.3, 1), "T": log_uniform(generator, 0.5, 3)},
        0.5,
    )
    if is_cev := generator.random() < 0.7:
        exponent = uniform(generator, 0.1, 0.8)
    else:
        values["a"] = log_uniform(generator, 0.05, 0.5)
    unit = (values["s"] * (1 - exponent) * values["T"] ** 0.5) ** (1 / (1 - exponent))
    start = unit * log_uniform(generator, 0.05, 5) + values.get("a", 0) * values["T"]
    values["x"] = float(f"{start:.3g}")
    at = float(f"{max(unit, start) * log_uniform(generator, 0.5, 2):.3g}")
    quantity, value = _asked_of(generator, lambda p: Cev(p, exponent), at)
    model = state_model(values, "0" if is_cev else "-a", f"s*x^{exponent}")
    return _Drawn(model, quantity, values, value, values)


def _reverting(generator: np.random.Generator) -> _Drawn:
    values = {key: _pick(generator, 1, -1) * _near_zero(generator) for key in ("x", "m", "k")}
    values["k"] = _pick(generator, values["k"], log_uniform(generator, 0.1, 1e4))
    values |= {"s": log_uniform(generator, 1e-6, 1e3), "T": log_uniform(generator, 1e-3, 100)}

    def law(p: Parameters) -> Any:
        def lasting(rate: float) -> float:
            return -math.expm1(-rate * p["T"]) / rate if rate else p["T"]

        return stats.norm(
            p["x"] + (p["m"] - p["k"] * p["x"]) * lasting(p["k"]),
            p["s"] * lasting(2 * p["k"]) ** 0.5,
        )

    deviation, memory = law(values).std(), min(values["T"], 1 / max(values["k"], 1e-9))
    quantity = {"name": "digital", "strike": law(values).isf(generator.uniform(0.02, 0.4))}
    model: dict[str, Any] = state_model(values, "m - k*x", "s") | {"nonnegative": []}
    width = deviation / (1 + abs(law(values).mean()) / deviation)
    scales = values | {"x": deviation, "m": deviation / memory, "k": width / deviation / memory}
    scales["T"] *= width / deviation
    return _Drawn(model, quantity, values, lambda p: float(law(p).sf(quantity["strike"])), scales)


def _barrier(generator: np.random.Generator) -> _Drawn:
    values = {"x0": 100.0, "mu": _pick(generator, 1, -1) * _near_zero(generator)}
    values |= {"sigma": log_uniform(generator, 1e-3, 1), "T": log_uniform(generator, 0.01, 3)}
    deviation = values["sigma"] * values["T"] ** 0.5
    scores = {"a": generator.uniform(-1, 0.5), "b": 0.7, "low": -generator.uniform(0.5, 2)}
    scores["high"] = generator.uniform(1, 3)
    levels = {key: float(f"{100 * math.exp(z * deviation):.8g}") for key, z in scores.items()}
    payoff, barrier = "max(x - {a}, 0)", int(generator.integers(1, len(BARRIERS) - 1))
    quantity = {
        "name": "expectation",
        "of": (payoff + BARRIERS[barrier]).format(**levels),
        "discount": "mu",
    }
    scales = _pick(generator, {}, values | {"x0": 100 * deviation}) | {
        "mu": deviation / values["T"]
    }
    return _Drawn(
        {"name": "gbm"} | values,
        quantity,
        values,
        lambda p: price(p, payoff, barrier, levels),
        scales,
    )


def _heavy_tail(generator: np.random.Generator) -> _Drawn:
    values = {"x0": 1.0, "mu": uniform(generator, 0, 0.05), "T": log_uniform(generator, 1, 20)}
    growth, order = log_uniform(generator, 1.5, 14), _pick(generator, -2, 2, 3, 4)
    dates, strike = _pick(generator, 2, 4, 12), log_uniform(generator, 0.3, 30)
    kind = _pick(generator, "moment", "call", "average", "Heston", "Heston", "pole")
    values["sigma"] = round(
        growth / values["T"] ** 0.5 / (abs(order) if kind == "moment" else 1), 3
    )

    def moment(p: Parameters) -> float:
        return math.exp(order * p["T"] * (p["mu"] + (order - 1) * p["sigma"] ** 2 / 2))

    def call(p: Parameters) -> float:
        forward, deviation = math.exp(p["mu"] * p["T"]), p["sigma"] * p["T"] ** 0.5
        above = stats.norm.cdf(
            math.log(forward / strike) / deviation + deviation * np.array([0.5, -0.5])
        )
        return float(above @ [forward, -strike])

    def average(p: Parameters) -> float:
        return float(np.exp(p["mu"] * p["T"] * np.arange(1, dates + 1) / dates).mean())

    if kind == "Heston":
        values = {"x0": 100, "v0": 0.04, "theta": 0.04, "T": log_uniform(generator, 2, 15)}
        values |= {"zeta": log_uniform(generator, 0.2, 2), "xi": log_uniform(generator, 0.4, 1.5)}
        model: dict[str, Any] = {"name": "heston", "rho": uniform(generator, 0.2, 0.9)} | values
        quantity = {"name": "call", "strike": round(generator.uniform(80, 150))}
        return _Drawn(model, quantity, values, lambda _: heston_value(model, quantity), {})
    if kind == "pole":  # it has no variance from ½ on
        power = uniform(generator, 0.1, 0.8)
        mean = 2 ** (-power / 2) * math.gamma((1 - power) / 2) / math.sqrt(math.pi)
        model = state_model({"x": 0, "T": 1}, "0", "1") | {"nonnegative": []}
        return _Drawn(
            model, {"name": "expectation", "of": f"abs(x)^(-{power})"}, {}, lambda _: mean, {}
        )
    asked: dict[str, tuple[dict[str, Any], Value]] = {
        "moment": ({"name": "expectation", "of": f"x^({order})"}, moment),
        "call": ({"name": "call", "strike": strike}, call),
        "average": ({"name": "expectation", "of": f"average(x, {dates})"}, average),
    }
    return _Drawn({"name": "gbm"} | values, asked[kind][0], values, asked[kind][1], {})


_FAMILIES = (
    ("on a bound", _heston),
    ("on a bound", _square_root),
    ("absorbed", _absorbed),
    ("rounding residue", _reverting),
    ("rounding residue", _barrier),
    ("heavy tails", _heavy_tail),
)


def edge_question(seed: int) -> Question:
    """TOL is 0.5% to 2% of a value. Three in four ask for a Greek if there is one, to 2% to 5% of
    itself, or of a fifth of the value over the parameter's scale if that is more."""
    generator, (family, draw) = np.random.default_rng(seed), _FAMILIES[seed % len(_FAMILIES)]
    model, quantity, values, value, scales = draw(generator)
    exact, kind = value(values), "probability" if quantity["name"] == "digital" else "payoff"
    tol = log_uniform(generator, 0.005, 0.02) * exact
    if scales and generator.random() < 0.75:
        step = _STEP * scales[name := _pick(generator, *scales)]
        points = [value(values | {name: values[name] + k * step}) for k in range(len(_FORWARD))]
        size, exact = exact / 5 * _STEP / step, float(_FORWARD @ points) / step
        tol = log_uniform(generator, 0.02, 0.05) * max(abs(exact), size)
        quantity, kind = quantity | {"sensitivity": name}, "sensitivity"
    config = {"model": model, "quantity": quantity, "seed": seed}
    return Question(family, kind, 0.5, config, float(f"{tol:.2g}"), exact)
