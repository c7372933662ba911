"""Models with simulated data, and their exact likelihoods by other methods than the product's."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, optimize, stats

from .law import Parameters, log_uniform, uniform

Logs = Callable[[Parameters, np.ndarray, np.ndarray], np.ndarray]
"""Of each transition's density, from the times and the rows."""
Step = Callable[[np.ndarray, float], Any]
_MODES, _SUBSTEPS = 160, 64


class Maximum(NamedTuple):
    estimates: np.ndarray
    errors: np.ndarray
    value: float


class Study(NamedTuple):
    model: dict[str, Any]
    """Without the parameters."""
    truth: Parameters
    data: dict[str, np.ndarray]
    logs: Logs

    def config(self, guess: Parameters | None = None, **more: Any) -> dict[str, Any]:
        numbers = guess or self.truth
        model = self.model | ({"parameters": numbers} if self.model["name"] == "sde" else numbers)
        return {"model": model, "data": {"file": self.data}, "fit": [*self.truth], **more}

    @np.errstate(all="ignore")
    def log_likelihood(self, theta: Any) -> float:
        times, *states = self.data.values()
        values = dict(zip(self.truth, theta, strict=True))
        total = self.logs(values, times, np.array(states).T).sum()
        return float(total) if np.isfinite(total) else -1e9

    def _information(self, theta: np.ndarray, bumps: np.ndarray) -> np.ndarray:
        def mixed(a: np.ndarray, b: np.ndarray) -> float:
            signs = (1, 1), (1, -1), (-1, 1), (-1, -1)
            return -sum(i * k * self.log_likelihood(theta + i * a + k * b) for i, k in signs) / 4

        upper = np.triu(
            [
                [mixed(a, b) if i <= k else 0 for k, b in enumerate(np.diag(bumps))]
                for i, a in enumerate(np.diag(bumps))
            ]
        )
        return np.asarray((upper + np.triu(upper, 1).T) / np.outer(bumps, bumps))

    def maximum(self) -> Maximum:
        """From the truth."""
        theta = np.array([*self.truth.values()])
        units = np.abs(self._information(theta, 1e-3 * np.abs(theta)).diagonal()) ** -0.5
        found = optimize.minimize(
            lambda u: -self.log_likelihood(theta + u * units),
            0 * theta,
            jac="3-point",
            options={"gtol": 1e-4, "finite_diff_rel_step": 1e-3},
        )
        theta = theta + found.x * units
        with np.errstate(invalid="ignore"):
            errors = np.linalg.inv(self._information(theta, units / 50)).diagonal() ** 0.5
        return Maximum(theta, errors, -found.fun)


def _sde(**equations: tuple[str, Any]) -> dict[str, Any]:
    parts = ({x: own[i] for x, own in equations.items()} for i in (0, 1))
    return {
        "name": "sde",
        "states": [*equations],
        **dict(zip(("drift", "diffusion"), parts, strict=True)),
    }


def simulated(
    generator: np.random.Generator, gap: float, start: Any, step: Step, is_even: bool = True
) -> Any:
    """The times, and then each state. There are 200 to 800 rows."""
    gaps = gap * generator.integers(1, 2 if is_even else 4, int(log_uniform(generator, 200, 800)))
    rows = [np.atleast_1d(start) * 1.0]
    for dt in gaps:
        rows.append(np.atleast_1d(step(rows[-1], dt)))
    return np.append(0, gaps.cumsum()), *np.array(rows).T


def _gaussian(rates: Any, noise: Any, dt: float) -> tuple[np.ndarray, np.ndarray]:
    """The flow and the covariance, from one matrix exponential (Van Loan, 1978)."""
    a, size = np.array(rates, float), len(rates)
    both = linalg.expm(np.block([[-a, np.array(noise)], [0 * a, a.T]]) * dt)
    return both[size:, size:].T, both[size:, size:].T @ both[:size, size:]


def _linear_logs(matrices: Any, times: np.ndarray, rows: np.ndarray) -> np.ndarray:
    gaps, logs = np.diff(times).round(9), np.zeros(len(times) - 1)
    for dt in np.unique(gaps):
        flow, covariance = _gaussian(matrices[0], matrices[1], dt)
        misses = (rows[1:] - rows[:-1] @ flow.T)[gaps == dt]
        squares = (misses * np.linalg.solve(covariance, misses.T).T).sum(axis=1)
        logs[gaps == dt] = -(squares + np.linalg.slogdet(2 * math.pi * covariance)[1]) / 2
    return logs


def _linear_step(generator: np.random.Generator, rates: Any, noise: Any) -> Step:
    def step(x: np.ndarray, dt: float) -> Any:
        flow, covariance = _gaussian(rates, noise, dt)
        return flow @ x + np.linalg.cholesky(covariance) @ generator.standard_normal(x.size)

    return step


def _spectral_logs(
    potential: Callable[[Any], Any], s: float, times: np.ndarray, u: np.ndarray
) -> np.ndarray:
    """Of du = potential′(u) dt + s dW, from the sine modes of its Schrödinger equation."""
    margin = 4 * s * np.diff(times).max() ** 0.5
    low, width, k = u.min() - margin, np.ptp(u) + 2 * margin, np.arange(1, _MODES + 1)
    nodes, h = low + width * k / (_MODES + 1), 1e-3 * width
    below, here, above = (potential(nodes + side * h / 10) for side in (-1, 0, 1))
    wells = ((above - below) / h * 5) ** 2 / 2 / s**2 + (above - 2 * here + below) / h**2 * 50
    on_nodes, on_rows = (np.sin(np.outer(x - low, k) * math.pi / width) for x in (nodes, u))
    energy = np.diag((s * k * math.pi / width) ** 2 / 2) + on_nodes.T * wells @ on_nodes * 2 / (
        _MODES + 1
    )
    rates, modes = np.linalg.eigh(energy)
    at = on_rows @ modes * (2 / width) ** 0.5
    kernel = (at[:-1] * at[1:] * np.exp(-np.outer(np.diff(times), rates))).sum(axis=1)
    return np.asarray(np.log(kernel) + np.diff(potential(u)) / s**2)


def heun_step(generator: np.random.Generator, drift: Callable[[float], float], s: float) -> Step:
    def step(start: np.ndarray, dt: float) -> float:
        u, h = float(start[0]), dt / _SUBSTEPS
        for w in (s * h**0.5 * generator.standard_normal(_SUBSTEPS)).tolist():
            u += (drift(u) + drift(u + drift(u) * h + w)) * h / 2 + w
        return u

    return step


def reverting(generator: np.random.Generator) -> Study:
    k, m, s = (log_uniform(generator, 0.01, 100) for _ in range(3))
    step = _linear_step(generator, [[-k]], [[s * s]])
    t, x = simulated(generator, log_uniform(generator, 0.03, 0.7) / k, 0, step, is_even=False)

    def logs(p: Parameters, times: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return _linear_logs(([[-p["k"]]], [[p["s"] ** 2]]), times, rows - p["m"])

    return Study(_sde(x=("k*(m - x)", "s")), {"k": k, "m": m, "s": s}, {"t": t, "x": x + m}, logs)


def square_root(generator: np.random.Generator) -> Study:
    """On both sides of Feller's condition."""
    k, m = log_uniform(generator, 0.2, 5), log_uniform(generator, 0.02, 2)
    truth = {
        "k": k,
        "m": m,
        "s": float(f"{(4 * k * m / log_uniform(generator, 0.7, 30)) ** 0.5:.3g}"),
    }

    def law(p: Parameters, x: Any, dt: Any) -> Any:
        scale = p["s"] ** 2 * -np.expm1(-p["k"] * dt) / 4 / p["k"]
        return 4 * p["k"] * p["m"] / p["s"] ** 2, x * np.exp(-p["k"] * dt) / scale, 0, scale

    def logs(p: Parameters, times: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return np.asarray(stats.ncx2.logpdf(rows[1:, 0], *law(p, rows[:-1, 0], np.diff(times))))

    def step(x: np.ndarray, dt: float) -> Any:
        freedom, centre, _, scale = law(truth, x, dt)
        return scale * generator.noncentral_chisquare(freedom, centre)

    t, x = simulated(generator, log_uniform(generator, 0.05, 0.8) / k, m, step)
    return Study(
        _sde(x=("k*(m - x)", "s*sqrt(x)")) | {"nonnegative": ["x"]}, truth, {"t": t, "x": x}, logs
    )


def double_well(generator: np.random.Generator) -> Study:
    a, b, s = uniform(generator, 0.5, 2), uniform(generator, 0.5, 2), uniform(generator, 0.6, 1.2)
    step = heun_step(generator, lambda x: a * x - b * x**3, s)
    t, x = simulated(generator, uniform(generator, 0.15, 0.5) / max(a, b), 1, step)

    def logs(p: Parameters, times: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return _spectral_logs(
            lambda x: p["a"] * x**2 / 2 - p["b"] * x**4 / 4, p["s"], times, rows[:, 0]
        )

    return Study(_sde(x=("a*x - b*x^3", "s")), {"a": a, "b": b, "s": s}, {"t": t, "x": x}, logs)


def proportional_noise(generator: np.random.Generator) -> Study:
    k, m = log_uniform(generator, 0.3, 3), log_uniform(generator, 0.02, 50)
    s = round(k**0.5 * uniform(generator, 0.3, 1), 3)
    step = heun_step(generator, lambda u: k * (m * math.exp(-u) - 1) - s * s / 2, s)
    t, u = simulated(generator, uniform(generator, 0.15, 0.7) / k, math.log(m), step)

    def logs(p: Parameters, times: np.ndarray, rows: np.ndarray) -> np.ndarray:
        def potential(u: Any) -> Any:
            return -p["k"] * (p["m"] * np.exp(-u) + u) - p["s"] ** 2 / 2 * u

        return np.asarray(
            _spectral_logs(potential, p["s"], times, np.log(rows[:, 0])) - np.log(rows[1:, 0])
        )

    return Study(
        _sde(x=("k*(m - x)", "s*x")), {"k": k, "m": m, "s": s}, {"t": t, "x": np.exp(u)}, logs
    )


def bent_oscillator(generator: np.random.Generator) -> Study:
    """The hyperbolic sine of a position, whose velocity alone has noise."""
    k, g = uniform(generator, 1, 6), uniform(generator, 0.3, 1.5)
    truth = {"k": k, "g": g, "s": round((k * g) ** 0.5 * uniform(generator, 0.4, 1), 2)}

    def matrices(p: Parameters) -> Any:
        return [[0, 1], [-p["k"], -p["g"]]], [[0, 0], [0, p["s"] ** 2]]

    def logs(p: Parameters, times: np.ndarray, rows: np.ndarray) -> np.ndarray:
        plain = np.column_stack([np.arcsinh(rows[:, 0]), rows[:, 1]])
        return np.asarray(_linear_logs(matrices(p), times, plain) - np.log1p(rows[1:, 0] ** 2) / 2)

    t, x, v = simulated(
        generator,
        uniform(generator, 0.2, 0.9) / k**0.5,
        [0, 0],
        _linear_step(generator, *matrices(truth)),
    )
    model = _sde(x=("v*sqrt(1 + x^2)", 0), v=("-k*log(x + sqrt(1 + x^2)) - g*v", "s"))
    return Study(model, truth, {"t": t, "x": np.sinh(x), "v": v}, logs)


def correlated_pair(generator: np.random.Generator) -> Study:
    """Two prices whose logarithms revert, the second to the first."""
    truth = {
        "k": uniform(generator, 0.5, 3),
        "a": uniform(generator, 0.2, 0.6),
        "b": uniform(generator, 0.2, 0.6),
    }
    truth["r"] = uniform(generator, 0.1, 0.9) * float(generator.choice([-1, 1]))

    def matrices(p: Parameters) -> Any:
        shared = p["r"] * p["a"] * p["b"]
        return [[-1, 0], [p["k"], -p["k"]]], [[p["a"] ** 2, shared], [shared, p["b"] ** 2]]

    def logs(p: Parameters, times: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return np.asarray(
            _linear_logs(matrices(p), times, np.log(rows)) - np.log(rows[1:]).sum(axis=1)
        )

    step = _linear_step(generator, *matrices(truth))
    t, x, y = simulated(generator, uniform(generator, 0.03, 0.15), [0, 0], step, is_even=False)
    model = _sde(x=("(a^2/2 - log(x))*x", ["a*x", 0]), y=("(b^2/2 + k*log(x/y))*y", [0, "b*y"]))
    return Study(
        model | {"correlation": [[1, "r"], ["r", 1]]},
        truth,
        {"t": t, "x": np.exp(x), "y": np.exp(y)},
        logs,
    )


def _of_prices(
    generator: np.random.Generator, name: str, truth: Parameters, moments: Any, sizes: Any
) -> Study:
    """Weekly ones. `moments` is the moment generating function of a jump."""

    def cumulant(p: Parameters, z: Any) -> Any:
        rest = p["sigma"] ** 2 * (z * z - z) / 2 + p["jump_rate"] * (
            moments(p, z) - 1 - z * (moments(p, 1) - 1)
        )
        return p["mu"] * z + rest

    def step(u: np.ndarray, dt: float) -> Any:
        drift = truth["mu"] - truth["sigma"] ** 2 / 2 - truth["jump_rate"] * (moments(truth, 1) - 1)
        jumps = sizes(generator.poisson(truth["jump_rate"] * dt)).sum()
        return u + drift * dt + truth["sigma"] * dt**0.5 * generator.standard_normal() + jumps

    def logs(p: Parameters, times: np.ndarray, rows: np.ndarray) -> np.ndarray:
        w = np.arange(0.75, 9 / abs(p["sigma"]) / times[1] ** 0.5, 1.5)[:2000]
        waves = np.exp(
            cumulant(p, 1j * w) * times[1] - 1j * np.outer(np.diff(np.log(rows[:, 0])), w)
        )
        return np.asarray(np.log(waves.real.sum(axis=1) * 1.5 / math.pi / rows[1:, 0]))

    t, u = simulated(generator, 1 / 52, math.log(100), step)
    return Study({"name": name}, truth, {"t": t, "x": np.exp(u)}, logs)


def _asset(generator: np.random.Generator) -> Parameters:
    return {
        "mu": uniform(generator, 0.02, 0.1),
        "sigma": uniform(generator, 0.1, 0.2),
        "jump_rate": uniform(generator, 8, 16),
    }


def merton(generator: np.random.Generator) -> Study:
    truth = _asset(generator) | {
        "jump_mean": uniform(generator, -0.06, -0.01),
        "jump_sigma": uniform(generator, 0.06, 0.12),
    }

    def moments(p: Parameters, z: Any) -> Any:
        return np.exp(p["jump_mean"] * z + (p["jump_sigma"] * z) ** 2 / 2)

    return _of_prices(
        generator,
        "merton",
        truth,
        moments,
        lambda n: generator.normal(truth["jump_mean"], truth["jump_sigma"], n),
    )


def kou(generator: np.random.Generator) -> Study:
    truth = _asset(generator) | {"p": uniform(generator, 0.35, 0.6)}
    truth |= {"eta1": uniform(generator, 10, 18), "eta2": uniform(generator, 8, 14)}

    def moments(p: Parameters, z: Any) -> Any:
        return p["p"] / (1 - z / p["eta1"]) + (1 - p["p"]) / (1 + z / p["eta2"])

    def sizes(count: int) -> Any:
        rates = np.where(generator.random(count) < truth["p"], truth["eta1"], -truth["eta2"])
        return generator.exponential(size=count) / rates

    return _of_prices(generator, "kou", truth, moments, sizes)


FAMILIES = (
    reverting,
    square_root,
    double_well,
    proportional_noise,
    bent_oscillator,
    correlated_pair,
    merton,
    kou,
)
