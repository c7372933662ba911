"""Several outputs at once: lists of Greeks, and prices and volatilities along the strikes.

One TOL holds for all the outputs, so it is a share of the largest.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import optimize, stats

from .edges import edge_question
from .law import log_uniform, uniform
from .market import GREEKS, draw_heston, heston_greek, heston_value
from .payoffs import draw_under_gbm, greek_under_gbm
from .questions import BULK, FAMILIES, OF_THE_PATH, RAREST, Question, sensitivity, threshold

_MOST_NAMES = 6
Drawn = tuple[dict[str, Any], dict[str, Any], list[float], float]
"""A model, a quantity, the exact outputs and TOL."""


def _of_an_event(generator: np.random.Generator) -> Drawn:
    families = [*FAMILIES.values(), *OF_THE_PATH.values()]
    member = families[generator.integers(len(families))].draw(generator)
    is_rare, is_upper = generator.random() < 0.3, bool(generator.random() < 0.5)
    tail = log_uniform(generator, *((RAREST, BULK) if is_rare else (BULK, 0.5)))
    if is_rare and member.is_rare_above is not None:
        is_upper = member.is_rare_above
    law = member.law(member.parameters)
    if (at := threshold(member, law, tail, is_upper)) is None:
        at = threshold(member, law, tail, is_upper := True)
    assert at is not None
    names = generator.permutation(list(member.parameters))[:_MOST_NAMES].tolist()
    exact, sizes = zip(*(sensitivity(member, name, at, is_upper) for name in names), strict=True)
    phi = f"{'' if is_upper else '-'}({member.observable} - ({at!r}))"
    quantity = {"name": "probability", "phi": phi, "sensitivity": names}
    return member.model, quantity, list(exact), log_uniform(generator, 0.01, 0.05) * max(sizes)


def _of_a_payoff(generator: np.random.Generator) -> Drawn:
    values, quantity, pricer = draw_under_gbm(generator)
    names = ["delta", "gamma", "vega", "mu", "T"]
    exact, sizes = zip(*(greek_under_gbm(name, values, pricer) for name in names), strict=True)
    quantity = {"name": "expectation", "sensitivity": [None, *names]} | quantity
    tol = log_uniform(generator, 0.001, 0.01) * max(sizes)
    return {"name": "gbm"} | values, quantity, [pricer(values), *exact], tol


def _under_heston(generator: np.random.Generator) -> Drawn:
    model, deviation = draw_heston(generator)
    quantity: dict[str, Any] = {"name": str(generator.choice(["call", "put", "digital"]))}
    at_the_money = heston_value(model, quantity | {"strike": 100})
    quantity["strike"] = round(100 * math.exp(generator.uniform(-2.5, 2.5) * deviation), 2)
    found = [heston_greek(model, quantity, name, deviation) for name in GREEKS]
    size = max(max(abs(exact), at_the_money / 20 / scale) for exact, scale in found)
    tol = log_uniform(generator, 0.01, 0.1) * size
    return model, quantity | {"sensitivity": list(GREEKS)}, [exact for exact, _ in found], tol


def _at_an_edge(generator: np.random.Generator) -> Drawn:
    """A list of one, which takes the backward pass wherever that is sound."""
    while (
        "sensitivity"
        not in (asked := edge_question(int(generator.integers(2**31)))).config["quantity"]
    ):
        pass
    quantity = asked.config["quantity"]
    listed = quantity | {"sensitivity": [quantity["sensitivity"]]}
    return asked.config["model"], listed, [asked.exact], asked.tol


def black_volatility(call: float, forward: float, strike: float, horizon: float) -> float:
    def excess(deviation: float) -> float:
        score = math.log(forward / strike) / deviation + deviation / 2
        price = forward * stats.norm.cdf(score) - strike * stats.norm.cdf(score - deviation)
        return float(price - call)

    return float(optimize.brentq(excess, 1e-4, 20, xtol=1e-14)) / math.sqrt(horizon)


def _along_strikes(
    generator: np.random.Generator,
    model: dict[str, Any],
    forward: float,
    deviation: float,
    value: Callable[[str, float], float],
) -> Drawn:
    """Up to 2.5 deviations out, where the exact price still has the digits to be inverted."""
    scores = np.sort(generator.uniform(-2.5, 2.5, generator.integers(2, 13)))
    strikes = [forward, *np.round(forward * np.exp(scores * deviation), 3).tolist()]
    strikes = [k for k in strikes if min(value("call", k), value("put", k)) > 1e-7 * forward]
    name = str(generator.choice(["call", "put", "digital", *["implied_volatility"] * 2]))
    if name == "implied_volatility":
        exact = [black_volatility(value("call", k), forward, k, model["T"]) for k in strikes]
    else:
        exact = [value(name, strike) for strike in strikes]
    tol = log_uniform(generator, 0.001, 0.01) * exact[0]
    return model, {"name": name, "strike": strikes}, exact, tol


def _heston_smile(generator: np.random.Generator) -> Drawn:
    model, deviation = draw_heston(generator)

    def value(name: str, strike: float) -> float:
        return heston_value(model, {"name": name, "strike": strike})

    return _along_strikes(
        generator, model, 100 * math.exp(model["mu"] * model["T"]), deviation, value
    )


def _cev_smile(generator: np.random.Generator) -> Drawn:
    """By Schroder's formula."""
    beta, sigma = uniform(generator, 0.3, 0.9), log_uniform(generator, 0.1, 0.6)
    model = {"name": "sde", "T": (horizon := log_uniform(generator, 0.1, 3)), "states": {"x": 1}}
    model |= {"drift": {"x": 0}, "diffusion": {"x": f"{sigma}*x^{beta}"}, "nonnegative": ["x"]}
    unit, freedom = (sigma * (1 - beta)) ** 2 * horizon, 1 / (1 - beta)

    def value(name: str, strike: float) -> float:
        level = strike ** (2 - 2 * beta) / unit
        survival = float(stats.ncx2.cdf(1 / unit, freedom, level))
        call = float(stats.ncx2.sf(level, freedom + 2, 1 / unit)) - strike * survival
        return {"call": call, "put": call + strike - 1, "digital": survival}[name]

    return _along_strikes(generator, model, 1.0, sigma * math.sqrt(horizon), value)


def _question(
    seed: int, kind: str, families: Sequence[tuple[str, Callable[[np.random.Generator], Drawn]]]
) -> Question:
    family, draw = families[seed % len(families)]
    model, quantity, exact, tol = draw(np.random.default_rng(seed))
    config = {"model": model, "quantity": quantity, "seed": seed}
    return Question(family, kind, 0.5, config, float(f"{tol:.2g}"), exact)


def greeks_question(seed: int) -> Question:
    events = ("Greeks of an event", _of_an_event)
    others = ("Greeks of a payoff", _of_a_payoff), ("Heston Greeks", _under_heston)
    return _question(seed, "Greeks", [events, events, *others, ("a Greek at an edge", _at_an_edge)])


def smile_question(seed: int) -> Question:
    heston = "Heston smiles", _heston_smile
    return _question(seed, "smile", [heston, heston, ("CEV smiles", _cev_smile)])
