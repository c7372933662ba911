"""Values on uneven dates, coefficients from tables, and numbers that are drawn."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import stats

from . import scalar
from .law import Member, Parameters, log_uniform, uniform
from .questions import Question, question

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(60)


def _dates(generator: np.random.Generator, horizon: float, count: int) -> list[float]:
    shares = np.cumsum(generator.uniform(0.1, 1, count + 1))
    return [float(f"{share:.4g}") for share in horizon * shares[:-1] / shares[-1]]


def _asset(generator: np.random.Generator) -> Parameters:
    values = {"x0": 100.0, "mu": uniform(generator, -0.1, 0.2), "T": log_uniform(generator, 0.2, 8)}
    return values | {"sigma": log_uniform(generator, 0.05, 0.8)}


def _scalar(start: Any, horizon: float, drift: str, noise: str, **keys: Any) -> dict[str, Any]:
    equations = {"drift": {"x": drift}, "diffusion": {"x": noise}}
    return {"name": "sde", "T": horizon, "states": {"x": start}, **equations, **keys}


def _returns(generator: np.random.Generator) -> Member:
    """An asset's return since a date, or the weighted sum of its returns between dates."""
    values = _asset(generator)
    dates = _dates(generator, values["T"], int(generator.choice([1, 1, 4, 30])))

    def law(p: Parameters) -> Any:
        weights, gaps = np.array(dates), np.diff([0, *dates])
        if len(dates) == 1:
            weights, gaps = np.ones(1), np.array([p["T"] - dates[0]])
        mean, variance = (p["mu"] - p["sigma"] ** 2 / 2) * weights @ gaps, weights**2 @ gaps
        return stats.norm(mean, p["sigma"] * math.sqrt(variance))

    of = f"sum(t*log(x/previous(x)), {dates})" if len(dates) > 1 else f"log(x/at(x, {dates[0]}))"
    return Member({"name": "gbm"} | values, of, values, law, (-500, 500))


def _reverting_sum(generator: np.random.Generator) -> Member:
    numbers = {"k": log_uniform(generator, 0.2, 5), "s": log_uniform(generator, 0.1, 2)}
    start, horizon = uniform(generator, -1, 1), log_uniform(generator, 0.2, 8)
    dates = _dates(generator, horizon, int(generator.choice([2, 7, 40])))

    def law(p: Parameters) -> Any:
        t = np.array(dates)
        covariance = np.exp(-p["k"] * np.abs(t - t[:, None])) - np.exp(-p["k"] * (t + t[:, None]))
        deviation = p["s"] * math.sqrt(covariance.mean() / (2 * p["k"]))
        return stats.norm(p["x"] * np.exp(-p["k"] * t).mean(), deviation)

    model = _scalar(start, horizon, "-k*x", "s", parameters=numbers)
    return Member(model, f"average(x, {dates})", numbers | {"x": start}, law, (-100, 100))


def _root_on_a_date(generator: np.random.Generator) -> Member:
    numbers = {"k": log_uniform(generator, 0.3, 3), "m": log_uniform(generator, 0.02, 0.2)}
    numbers["s"] = float(
        f"{math.sqrt(4 * numbers['k'] * numbers['m'] / generator.uniform(2, 12)):.3g}"
    )
    start, horizon = log_uniform(generator, 0.02, 0.2), log_uniform(generator, 0.3, 5)
    numbers["date"] = _dates(generator, horizon, 1)[0]

    def law(p: Parameters) -> Any:
        scale = -(p["s"] ** 2) * math.expm1(-p["k"] * p["date"]) / (4 * p["k"])
        noncentrality = p["x"] * math.exp(-p["k"] * p["date"]) / scale
        return stats.ncx2(4 * p["k"] * p["m"] / p["s"] ** 2, noncentrality, scale=scale)

    model = _scalar(start, horizon, "k*(m - x)", "s*sqrt(x)", parameters=numbers)
    return Member(model, "at(x, date)", numbers | {"x": start}, law, (1e-14, 50))


def _on_dates(generator: np.random.Generator) -> Member:
    return (_returns, _returns, _reverting_sum, _root_on_a_date)[generator.integers(4)](generator)


def _table(generator: np.random.Generator, at: list[float], low: float, high: float) -> Any:
    return {"at": at, "values": generator.uniform(low, high, len(at)).round(3).tolist()}


def _curves_in_time(generator: np.random.Generator) -> Member:
    numbers = {"k": log_uniform(generator, 0.1, 3), "s": log_uniform(generator, 0.1, 2)}
    start, horizon = uniform(generator, -1, 1), log_uniform(generator, 0.3, 8)
    at = _dates(generator, 1.3 * horizon, int(generator.choice([3, 8, 25])))
    tables = {"push": _table(generator, at, -1, 1), "size": _table(generator, at, 0.5, 1.5)}

    def law(p: Parameters) -> Any:
        ends = np.array([0, *(time for time in at if time < p["T"]), p["T"]])
        half = np.diff(ends)[:, None] / 2
        t, dt = (ends[:-1, None] + half * (_NODES + 1)).ravel(), (half * _WEIGHTS).ravel()
        push, size = (np.interp(t, at, table["values"]) for table in tables.values())
        decay = np.exp(-p["k"] * (p["T"] - t))
        mean = p["x"] * math.exp(-p["k"] * p["T"]) + push * decay @ dt
        return stats.norm(mean, p["s"] * math.sqrt((size * decay) ** 2 @ dt))

    model = _scalar(start, horizon, "push(t) - k*x", "s*size(t)", parameters=numbers, tables=tables)
    return Member(model, "x", numbers | {"x": start, "T": horizon}, law, (-200, 200))


def _curves_in_the_state(generator: np.random.Generator) -> Member:
    numbers = {"k": log_uniform(generator, 0.3, 2), "s": log_uniform(generator, 0.3, 1)}
    start, horizon = uniform(generator, -1, 1), log_uniform(generator, 0.3, 4)
    at = [round(x - 2, 4) for x in _dates(generator, 4, int(generator.choice([3, 6])))]
    tables = {"push": _table(generator, at, -0.5, 0.5), "size": _table(generator, at, 0.85, 1.15)}
    push, size = (
        lambda x, table=table: np.interp(x, at, table["values"]) for table in tables.values()
    )

    def equation(p: Parameters) -> tuple[Any, Any, float, float]:
        return lambda x: push(x) - p["k"] * x, lambda x: p["s"] * size(x), p["x"], p["T"]

    values = numbers | {"x": start, "T": horizon}
    low, high = scalar.domain_of(*equation(values))
    model = _scalar(start, horizon, "push(x) - k*x", "s*size(x)", parameters=numbers, tables=tables)
    support = low + (high - low) / 50, high - (high - low) / 50
    return Member(
        model, "x", values, lambda p: scalar.FokkerPlanck(*equation(p), (low, high)), support
    )


def _from_tables(generator: np.random.Generator) -> Member:
    return (_curves_in_time, _curves_in_the_state)[generator.integers(2)](generator)


def _mixture(laws: Any, weights: np.ndarray) -> Any:
    """Of a SciPy distribution whose parameters are arrays."""
    parts = {name: getattr(laws, name) for name in ("cdf", "sf", "pdf")}
    return SimpleNamespace(**{name: lambda x, f=f: f(x) @ weights for name, f in parts.items()})


def _drawn(generator: np.random.Generator) -> Member:
    if generator.random() < 0.5:
        values = _asset(generator)
        low, high = (float(f"{values['sigma'] * factor:.3g}") for factor in (0.6, 1.3))
        model = {"name": "gbm"} | values | {"sigma": "v", "draw": {"v": f"uniform({low}, {high})"}}
        sigma = low + (high - low) * (_NODES + 1) / 2

        def lognormal(p: Parameters) -> Any:
            median = p["x0"] * np.exp((p["mu"] - sigma**2 / 2) * p["T"])
            return _mixture(stats.lognorm(sigma * p["T"] ** 0.5, scale=median), _WEIGHTS / 2)

        return Member(
            model, "x", {k: values[k] for k in ("x0", "mu", "T")}, lognormal, (1e-15, 1e12)
        )
    numbers = {key: log_uniform(generator, 0.2, 1.5) for key in ("k", "s", "b", "d")}
    horizon = log_uniform(generator, 0.2, 4)
    laws = {"start": "exponential(b)", "push": "normal(0.3, d)"}
    model = _scalar("start", horizon, "push - k*x", "s", parameters=numbers, draw=laws)

    def shifted(p: Parameters) -> Any:
        decay = math.exp(-p["k"] * p["T"])
        gain = (1 - decay) / p["k"]
        deviation = math.sqrt((p["d"] * gain) ** 2 + p["s"] ** 2 * (1 - decay**2) / (2 * p["k"]))
        return stats.exponnorm(p["b"] * decay / deviation, 0.3 * gain, deviation)

    return Member(model, "x", numbers | {"T": horizon}, shifted, (-40, 60))


_FAMILIES = {
    name: SimpleNamespace(draw=draw)
    for name, draw in (("dates", _on_dates), ("tables", _from_tables), ("draws", _drawn))
}


def dated_question(seed: int) -> Question:
    return question(seed, _FAMILIES)
