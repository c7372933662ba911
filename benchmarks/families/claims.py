"""Prices, passages, dividends and defaults under jumps, each against a formula of its own."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate, optimize, special, stats

import mlmc_cli
from mlmc_cli.reference import exact_value

from .jumps import draw_asset, draw_exponential_marks, draw_normal_marks
from .law import Parameters, log_uniform, uniform
from .market import draw_heston
from .questions import Question

Keys = dict[str, Any]
Asked = tuple[Keys, Keys, Callable[[Parameters], float], Parameters]
"""A model, a quantity, its exact value, and the numbers that a Greek may be asked in."""
_BUMP = 1e-3  # relative, of the central differences of an exact value
_DAMPING, _TERMS, _AVERAGED = 30.0, 60, 20  # of Abate and Whitt's inversion


def named_value(model: Keys, quantity: Keys) -> float:
    problem = mlmc_cli.build_experiment({"model": model, "quantity": quantity}).problem
    return float(np.array(exact_value(model["name"], problem), float))


def _option(generator: np.random.Generator) -> Asked:
    """Also where the jumps are so rare that a pilot meets none, and carry much of the price."""
    name = str(generator.choice(["merton", "kou", "bates"]))
    numbers = draw_asset(generator)
    numbers |= (draw_exponential_marks if name == "kou" else draw_normal_marks)(generator)
    deviation = numbers["sigma"] * math.sqrt(numbers["T"])
    if generator.random() < 0.25:
        numbers["jump_rate"] = log_uniform(generator, 1e-5, 1e-2)
    if name == "bates":
        heston, deviation = draw_heston(generator)
        numbers = {key: n for key, n in (numbers | heston).items() if key not in ("name", "sigma")}
    score = generator.uniform(-4, 4)
    quantity = {
        "name": "call" if score > -1 else "put",
        "strike": round(100 * math.exp(score * deviation), 2),
    }
    model = {"name": name, **numbers}
    moved = {key: numbers[key] for key in numbers.keys() - {"mu", "rho"}}
    return model, quantity, lambda own: named_value(model | own, quantity), moved


def passage_chance(height: float, numbers: Parameters, horizon: float) -> float:
    """Of a Brownian motion with drift and exponential jumps both ways (Kou and Wang, 2003)."""
    drift, sigma, up, down = (numbers[key] for key in ("m", "s", "up", "down"))
    rises, falls, line = numbers["a"], numbers["b"], np.polynomial.Polynomial([0, 1])

    def transform(alpha: complex) -> complex:
        plain = (drift * line + sigma**2 / 2 * line**2 - rises - falls - alpha) * (1 - up * line)
        roots = ((plain + rises) * (1 + down * line) + falls * (1 - up * line)).trim().roots()
        first, *second = roots[roots.real > 0]
        shares = [(1 - up * first) * (second[0] / (second[0] - first) if second else 1)]
        shares += [(up * other - 1) * first / (other - first) for other in second]
        return complex(np.dot(shares, np.exp(-height * np.array([first, *second]))) / alpha)

    k = np.arange(_TERMS + _AVERAGED + 1)
    terms = (-1.0) ** k * [transform((_DAMPING + 2j * math.pi * i) / 2 / horizon).real for i in k]
    sums = (terms.cumsum() - terms[0] / 2)[_TERMS:] * math.exp(_DAMPING / 2) / horizon
    return float(sums @ stats.binom.pmf(np.arange(_AVERAGED + 1), _AVERAGED, 1 / 2))


def _passage(generator: np.random.Generator) -> Asked:
    """Half of them have no diffusion, as an insurer's losses less its premiums."""
    numbers = {"a": log_uniform(generator, 0.1, 10), "up": log_uniform(generator, 0.05, 1)}
    numbers |= {"b": log_uniform(generator, 0.1, 5), "down": log_uniform(generator, 0.02, 0.5)}
    numbers |= {"m": -round(numbers["a"] * numbers["up"] * uniform(generator, 0.5, 1.5), 4)}
    numbers["s"] = log_uniform(generator, 0.05, 0.5) * (generator.random() < 0.5)
    horizon, chance = log_uniform(generator, 0.3, 10), log_uniform(generator, 1e-4, 0.5)
    chance = min(chance, passage_chance(1e-3, numbers, horizon) / 2)
    height = float(
        f"{optimize.brentq(lambda h: passage_chance(h, numbers, horizon) - chance, 1e-3, 300):.3g}"
    )
    jumps = [
        {"rate": "a", "draw": {"J": "exponential(up)"}, "to": {"x": "x + J"}},
        {"rate": "b", "draw": {"J": "exponential(down)"}, "to": {"x": "x - J"}},
    ]
    model = {"name": "sde", "T": horizon, "states": {"x": 0}, "parameters": numbers, "jumps": jumps}
    model |= {"drift": {"x": "m"}, "diffusion": {"x": "s"}}
    phi = generator.choice([f"running_max(x) >= {height}", f"first_time(x >= {height}) < T"])
    moved = {key: numbers[key] for key in ("a", "up", "m") if chance > 0.01}
    quantity = {"name": "probability", "phi": str(phi)}
    return model, quantity, lambda own: passage_chance(height, numbers | own, horizon), moved


def dividend_call(numbers: Parameters, time: float, dividend: float, strike: float) -> float:
    """Black and Scholes's price after the dividend, averaged over the price before it."""
    x0, mu, sigma, horizon = (numbers[key] for key in ("x0", "mu", "sigma", "T"))
    late = sigma * math.sqrt(horizon - time)

    def later(z: float) -> float:
        after = x0 * math.exp((mu - sigma**2 / 2) * time + sigma * math.sqrt(time) * z) - dividend
        if (forward := after * math.exp(mu * (horizon - time))) <= 0:
            return 0.0
        d = math.log(forward / strike) / late + late / 2
        return (forward * special.ndtr(d) - strike * special.ndtr(d - late)) * stats.norm.pdf(z)

    return float(integrate.quad(later, -10, 12, epsabs=0, epsrel=1e-10, limit=200)[0])


def _dividend(generator: np.random.Generator) -> Asked:
    numbers = {k: n for k, n in draw_asset(generator).items() if k != "jump_rate"}
    time, size = (
        round(numbers["T"] * uniform(generator, 0.1, 0.9), 4),
        log_uniform(generator, 0.5, 30),
    )
    deviation = numbers["sigma"] * math.sqrt(numbers["T"])
    strike = round((100 - size) * math.exp(generator.uniform(-2, 3) * deviation), 2)
    model = {"name": "gbm", **numbers, "jumps": [{"at": [time], "to": {"x": f"x - {size}"}}]}
    moved = {key: numbers[key] for key in ("x0", "sigma", "T")}
    quantity = {"name": "call", "strike": strike}
    return model, quantity, lambda own: dividend_call(numbers | own, time, size, strike), moved


def count_transform(z: Any, numbers: Parameters, horizon: float) -> Any:
    """E[z^N], where the rate is a square-root state that each jump raises."""
    speed, level, noise, rise = (numbers[key] for key in ("k", "level", "s", "rise"))

    def rates(_time: float, both: np.ndarray) -> np.ndarray:
        b = both[: np.size(z)]
        return np.append(
            -speed * b + noise**2 * b * b / 2 + z * np.exp(rise * b) - 1, speed * level * b
        )

    start = np.zeros(2 * np.size(z), complex)
    b, a = np.split(
        integrate.solve_ivp(rates, (0, horizon), start, rtol=1e-10, atol=1e-13).y[:, -1], 2
    )
    return np.exp(a + b * numbers["h"])


def _defaults(generator: np.random.Generator) -> Asked:
    """The chance of more than so many, at a rate that is random, or excites itself, or both."""
    own = {"k": log_uniform(generator, 0.3, 5), "level": log_uniform(generator, 0.02, 2)}
    is_noisy, is_excited = [(1, 0), (0, 1), (1, 1)][generator.integers(3)]
    own["s"] = is_noisy * float(
        f"{(own['k'] * own['level']) ** 0.5 * uniform(generator, 0.3, 2):.3g}"
    )
    own["rise"] = is_excited * round(own["k"] * uniform(generator, 0.1, 0.8), 3)
    numbers = own | {"h": float(f"{own['level'] * log_uniform(generator, 0.3, 3):.3g}")}
    horizon, circle = (
        log_uniform(generator, 0.3, 5),
        0.9 * np.exp(2j * math.pi * np.arange(256) / 256),
    )

    def beyond(values: Parameters) -> np.ndarray:
        chances = np.fft.fft(count_transform(circle, numbers | values, horizon)).real[:40] / 256
        return np.asarray(1 - (chances / 0.9 ** np.arange(40)).cumsum())

    most = int(
        np.argmin(np.abs(np.log((np.abs(beyond({})) + 1e-12) / log_uniform(generator, 3e-3, 0.5))))
    )
    model = {"name": "sde", "T": horizon, "states": {"h": numbers["h"], "n": 0}, "parameters": own}
    model |= {"drift": {"h": "k*(level - h)", "n": 0}, "diffusion": {"h": "s*sqrt(h)", "n": 0}}
    model |= {"nonnegative": ["h"], "jumps": [{"rate": "h", "to": {"n": "n + 1", "h": "h + rise"}}]}
    quantity = {"name": "probability", "phi": f"n > {most}"}
    moved = {key: numbers[key] for key in ("h", "level")}
    return model, quantity, lambda values: float(beyond(values)[most]), moved


_FAMILIES = {
    "options": _option,
    "passages": _passage,
    "dividends": _dividend,
    "defaults": _defaults,
}


def claim_question(seed: int) -> Question:
    """TOL is 0.3% to 2% of the answer, and three times that for a Greek or a small chance."""
    generator, family = np.random.default_rng(seed), list(_FAMILIES)[seed % len(_FAMILIES)]
    model, quantity, value, moved = _FAMILIES[family](generator)
    exact, relative = value({}), log_uniform(generator, 0.003, 0.02)
    kind = "probability" if quantity["name"] == "probability" else "payoff"
    tail = exact if kind == "probability" else 0.5
    size = exact * (3 if tail < 0.01 else 1)
    if moved and generator.random() < 1 / 3:
        name = str(generator.choice(sorted(moved)))
        bump = _BUMP * moved[name] / (10 if name == "x0" else 1)
        slope = (value({name: moved[name] + bump}) - value({name: moved[name] - bump})) / 2 / bump
        kind, quantity = "sensitivity", quantity | {"sensitivity": name}
        exact, size = slope, 3 * max(abs(slope), exact / 10 / abs(moved[name]))
    config = {"model": model, "quantity": quantity, "seed": seed}
    return Question(family, kind, tail, config, float(f"{relative * size:.2g}"), exact)
