"""Problems with known answers: the paper's, and those that mislead a textbook driver."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, stats

import mlmc_cli
from mlmc_cli.cli.examples import bundled
from mlmc_cli.reference import exact_value

from .families.averages import asian_call, normal_law_of_average
from .families.extrema import Extremum, by_reflection, on_dates, with_reversion
from .families.linear import covariance_at
from .families.payoffs import laplace_transform, no_touch, price
from .families.roots import Cev, square_root_law
from .families.scalar import FokkerPlanck

GBM = {"name": "gbm", "x0": 100, "mu": 0, "sigma": 0.2, "T": 1}
HESTON = mlmc_cli.load_experiment(bundled()["heston_digital"]).to_config()["model"]
MARKET = HESTON | {"v0": 0.03, "zeta": 1.5, "theta": 0.05, "xi": 0.8, "rho": -0.7}
LONG_DATED = HESTON | {"zeta": 0.5, "theta": 0.04, "xi": 1, "T": 10}
DEFAULTS = dict.fromkeys(
    ("scheme", "direction", "sampler", "base_steps", "TOL_Newton", "M_Lag"), "auto"
)


class Case(NamedTuple):
    experiment: mlmc_cli.Experiment
    tol: float
    exact: float | None = None
    """Given here where the program knows none."""


def shipped(name: str, overrides: dict[str, Any] | None = None) -> mlmc_cli.Experiment:
    return mlmc_cli.load_experiment(bundled()[name], overrides or {})


def built(model: dict[str, Any], name: str, **keys: Any) -> mlmc_cli.Experiment:
    return mlmc_cli.build_experiment({"model": model, "quantity": {"name": name, **keys}})


def one_factor(start: float, drift: str, diffusion: str, horizon: float = 1) -> dict[str, Any]:
    equation = {"drift": {"x": drift}, "diffusion": {"x": diffusion}}
    return {"name": "sde", "T": horizon, "states": {"x": start}, **equation}


def _particle(force: str, noise: str, horizon: float) -> dict[str, Any]:
    equations = {"drift": {"x": "p", "p": force}, "diffusion": {"x": "0", "p": noise}}
    return {"name": "sde", "T": horizon, "states": {"x": 0, "p": 0}, **equations}


def _lognormal(sigma: float) -> Any:
    return stats.lognorm(sigma, scale=100 * math.exp(-(sigma**2) / 2))


def paper_cases() -> dict[str, Case]:
    """With the paper's settings, then some with the defaults, which can afford a tighter TOL."""
    tolerances = {
        "gbm_digital": (2e-4, 1e-5),
        "gbm_digital_unsmoothed": (2e-3, None),
        "gbm_digital_milstein": (1e-5, None),
        "gbm_digital_milstein_unsmoothed": (5e-4, None),
        "heston_digital": (1e-3, 5e-5),
        "heston_digital_unsmoothed": (2e-3, None),
        "gbm_density": (1e-4, 1e-5),
        "gbm_density_milstein": (3e-5, None),
        "heston_density": (1e-2, 5e-4),
        "heston_joint_density": (3e-4, 1e-4),
    }
    pinned = {name: Case(shipped(name), tol) for name, (tol, _) in tolerances.items()}
    return pinned | {
        f"{name}, defaults": Case(shipped(name, DEFAULTS), tol)
        for name, (_, tol) in tolerances.items()
        if tol
    }


def hard_cases() -> dict[str, Case]:
    wild = HESTON | {"zeta": 0.5, "xi": 1, "theta": 0.04}
    stiff = HESTON | {
        "x0": 1,
        "v0": 0.05,
        "rho": -0.6,
        "zeta": 12,
        "xi": 0.5,
        "theta": 0.04,
        "T": 2,
    }
    short = HESTON | {"mu": 0.05, "rho": -0.7, "zeta": 1.5, "xi": 0.3, "theta": 0.04, "T": 0.02}
    return {
        "far from Feller": Case(built(wild, "digital", strike=105), 8e-3),
        "fast reversion": Case(built(stiff, "density", at=1.1), 2e-3),
        "short maturity": Case(built(short, "digital", strike=101), 1e-4),
        "joint density, bulk": Case(built(HESTON | {"x0": 1}, "density", at=[1, 0.015]), 0.3),
        "high volatility": Case(built(GBM | {"sigma": 1, "T": 2}, "digital", strike=80), 3e-4),
        "rare event": Case(built(GBM, "digital", strike=250), 3e-9),
        "nearly certain": Case(built(GBM, "digital", strike=45), 1e-7),
        "price of 2e-6": Case(built(GBM | {"x0": 2e-6}, "digital", strike=2.2e-6), 1e-5),
        "put, price of 1e9": Case(built(GBM | {"x0": 1e9}, "put", strike=1.1e9), 3e3),
        "rare, unsmoothed": Case(
            built(GBM, "digital", strike=190).with_overrides(["smoothing=none"]), 3e-5
        ),
    }


def general_cases() -> dict[str, Case]:
    law, turn = _lognormal(0.2), math.sqrt(0.02)
    squared = sum(stats.norm.pdf(side, -0.02, 0.2) for side in (turn, -turn)) / (2 * turn)
    exchange = 100 * (2 * stats.norm.cdf(0.25 * math.sqrt(0.8) / 2) - 1)  # Margrabe
    reverting = stats.norm(0.5 + 0.5 * math.exp(-2), 0.3 * math.sqrt(-math.expm1(-4) / 4))
    variance = square_root_law({"x": 0.04, "k": 2, "m": 0.03, "s": 0.15, "T": 1})
    rising = one_factor(100, "0", "(0.1 + 0.3*t) * x")
    return {
        "corridor": Case(shipped("corridor"), 3e-5, law.cdf(115) - law.cdf(90)),
        "two-root density": Case(shipped("squared_return"), 1e-3, squared),
        "square_root": Case(shipped("square_root"), 3e-5, variance.cdf(0.02)),
        "Ornstein–Uhlenbeck": Case(
            built(one_factor(1, "2*(0.5 - x)", "0.3"), "density", at=0.6), 3e-4, reverting.pdf(0.6)
        ),
        "time-dependent": Case(
            built(rising, "digital", strike=105), 3e-5, _lognormal(0.07**0.5).sf(105)
        ),
        "exchange option": Case(shipped("spread", {"quantity.strike": 0}), 2e-3, exchange),
        "joint_density": Case(shipped("joint_density"), 2e-3),
        "heston_call": Case(shipped("heston_call"), 2e-3),
        "digital_vega": Case(shipped("digital_vega"), 1e-4),
        "value_at_risk": Case(shipped("value_at_risk"), 2e-2),
        "cdf_curve": Case(shipped("cdf_curve"), 2e-4),
        "heston_antithetic": Case(shipped("heston_antithetic"), 3e-5),
        "last_step": Case(shipped("last_step"), 5e-4),
        "kernel_density": Case(shipped("kernel_density"), 1e-2),
        "heston_digital_mc": Case(shipped("heston_digital_mc"), 2e-3),
    }


def _double_well(noise: float, name: str, **keys: Any) -> tuple[mlmc_cli.Experiment, FokkerPlanck]:
    law = FokkerPlanck(lambda x: x - x**3, lambda x: noise + 0 * x, -1, 10, (-3, 3))
    return built(one_factor(-1, "x - x^3", str(noise), 10), name, **keys), law


def path_cases() -> dict[str, Case]:
    """Where W(T) says little about X(T)."""
    settled, reverting = stats.norm(0, 0.5**0.5), one_factor(0, "-x", "1", 20)
    rate = one_factor(0.05, "2*(0.05 - x)", "0.15*sqrt(x)", 10) | {"nonnegative": ["x"]}
    rate_law = square_root_law({"x": 0.05, "k": 2, "m": 0.05, "s": 0.15, "T": 10})
    crash = HESTON | {"x0": 100, "zeta": 1.5, "theta": 0.04, "xi": 0.3, "rho": -0.7}
    (noisy, noisy_law) = _double_well(0.7, "density", at=1)
    (quiet, quiet_law) = _double_well(0.2, "digital", strike=0)
    plane = stats.multivariate_normal([0, 0], covariance_at([[0, 1], [-1, -0.5]], [[0], [1]], 3))

    def boltzmann(x: float) -> float:  # what is left of the start at T = 25 is below 1e-5
        return math.exp(-(x**2) / 2 - x**4 / 4)

    return {
        "long horizon, density": Case(built(reverting, "density", at=0.5), 4e-5, settled.pdf(0.5)),
        "long horizon, 1e-12": Case(built(reverting, "cdf", at=-5), 2e-14, settled.cdf(-5)),
        "extreme quantile": Case(
            built(reverting, "quantile", probability=1 - 1e-9), 5e-3, settled.ppf(1 - 1e-9)
        ),
        "square-root tail": Case(built(rate, "digital", strike=0.16), 6e-8, rate_law.sf(0.16)),
        "Heston crash": Case(built(crash, "cdf", at=15), 5e-8),
        "double well, density": Case(noisy, 1e-3, noisy_law.pdf(1)),
        "double well, escape": Case(quiet, 2e-7, quiet_law.sf(0)),
        "oscillator, one period": Case(
            built(_particle("-x", "1", 2 * math.pi), "density", at=0.5),
            3e-4,
            stats.norm.pdf(0.5, 0, math.sqrt(math.pi)),
        ),
        "position and velocity": Case(
            built(_particle("-x - 0.5*p", "1", 3), "density", at=[0.5, -0.3]),
            3e-4,
            plane.pdf([0.5, -0.3]),
        ),
        "Duffing oscillator": Case(
            built(_particle("-x - x^3 - p", "sqrt(2)", 25), "density", at=0.5),
            2e-3,
            boltzmann(0.5) / integrate.quad(boltzmann, -9, 9)[0],
        ),
    }


def with_variance(horizon: float, correlation: list[list[float]], **more: Any) -> dict[str, Any]:
    """More states, each as its start, drift and diffusion, and then the market's variance."""
    states = more | {"v": (0.03, "1.5*(0.05 - v)", "0.8*sqrt(v)")}
    parts = enumerate(("states", "drift", "diffusion"))
    formulas = {key: {name: state[i] for name, state in states.items()} for i, key in parts}
    settings = {"noise": "independent", "nonnegative": ["v"], "correlation": correlation}
    return {"name": "sde", "T": horizon, **formulas, **settings}


_FLAT = with_variance(1, [[1, -0.7], [-0.7, 1]], x=(100, "0", "(sin(x)^2 + cos(x)^2)*sqrt(v)*x"))
_TIED = with_variance(1, [[1, -0.7], [-0.7, 1]], x=(0, "0", "1"))


def _covariance() -> float:
    """Of `_TIED`'s states, by Itô's formula."""

    def gain(t: float) -> float:
        law = square_root_law({"x": 0.03, "k": 1.5, "m": 0.05, "s": 0.8, "T": t})
        mean_root = integrate.quad(lambda root: law.sf(root**2), 0, 3, points=[0.03**0.5])[0]
        return math.exp(1.5 * (t - 1)) * mean_root

    return -0.7 * 0.8 * integrate.quad(gain, 0, 1, epsabs=1e-7)[0]


def scheme_cases() -> dict[str, Case]:
    """Where Euler's steps would be slow, or never converge."""
    near_zero = {"x": 0.02, "k": 0.1, "m": 0.042, "s": 0.3, "T": 1}
    rate = one_factor(0.02, "0.1*(0.042 - x)", "0.3*sqrt(x)") | {"nonnegative": ["x"]}
    cev = one_factor(1, "0", "0.9*x^0.6", 2) | {"nonnegative": ["x"]}
    rising = one_factor(1, "0", "(0.6 + 0.3*t)*x^0.3", 2) | {"nonnegative": ["x"]}
    bessel = one_factor(1, "0", "x^2")  # the inverse of a Bessel process in three dimensions
    inverse_call = integrate.quad(
        lambda r: (1 - r) * (stats.norm.pdf(r - 1) - stats.norm.pdf(r + 1)), 0, 1
    )[0]
    market_call = float(np.array(exact_value("heston", built(MARKET, "call", strike=100).problem)))
    return {
        "market call": Case(built(MARKET, "call", strike=100), 2e-3),
        "market digital": Case(built(MARKET, "digital", strike=100), 3e-4),
        "market density": Case(built(MARKET, "density", at=100), 5e-5),
        "market, derivative in ξ": Case(
            built(MARKET, "call", strike=100, sensitivity="xi"), 2e-2, _derivative(MARKET, "xi")
        ),
        "long-dated call": Case(built(LONG_DATED, "call", strike=100), 2.5e-2),
        "local volatility, flat": Case(built(_FLAT, "call", strike=100), 1e-2, market_call),
        "rate tied to a variance": Case(built(_TIED, "expectation", of="x*v"), 5e-4, _covariance()),
        "square root near 0": Case(
            built(rate, "cdf", at=1e-3), 3e-5, square_root_law(near_zero).cdf(1e-3)
        ),
        "CEV, atom at 0": Case(
            built(cev, "cdf", at=0), 1e-4, Cev({"s": 0.9, "x": 1, "T": 2}, 0.6).cdf(0)
        ),
        "CEV, rising scale": Case(
            built(rising, "cdf", at=0.5), 3e-4, Cev({"s": 0.84**0.5, "x": 1, "T": 2}, 0.3).cdf(0.5)
        ),
        "strict local martingale": Case(built(bessel, "call", strike=1), 1e-4, inverse_call),
    }


def _derivative(model: dict[str, Any], key: str) -> float:
    calls = (built(model | {key: model[key] + h}, "call", strike=100) for h in (1e-4, -1e-4))
    up, down = (np.array(exact_value("heston", call.problem), float) for call in calls)
    return float((up - down) / 2e-4)


def payoff_cases() -> dict[str, Case]:
    """Functions of the path, payoffs with several gates, and discounts."""
    asset = shipped("barrier").to_config()["model"]
    levels = {"a": 100.0, "b": 110.0, "low": 80.0, "high": 125.0}
    call, corridor = "max(x - {a}, 0)", "(running_min(x) > 80) * (running_max(x) < 125)"
    up, down = (price(asset | {"x0": 100 + h}, call, 1, levels) for h in (1e-2, -1e-2))
    touch = Extremum(
        lambda h: by_reflection(h, -0.02, 0.2), lambda x: math.log(x / 100), 1, lambda _: 1e-3
    )
    rate = {"v0": 0.03, "zeta": 0.5, "theta": 0.05, "xi": 0.15, "T": 5}
    flat = MARKET | {"rho": 0}
    steps = one_factor(100, "0", "x*(0.2*(t <= 1/pi) + 0.35*(t > 1/pi))")
    average = normal_law_of_average(1, 0, 2, 0.5, 3, 0)
    return {
        "first passage": Case(shipped("first_passage"), 2e-5, touch.sf(120)),
        "first passage, Euler": Case(
            shipped("first_passage", {"scheme": "euler"}), 1e-3, touch.sf(120)
        ),
        "passage on 12 dates": Case(
            built(GBM, "probability", phi="running_max(x, 12) > 120"),
            1e-4,
            on_dates(math.log(1.2), -0.02, 0.2, 12),
        ),
        "rare passage, reverting": Case(
            built(one_factor(0, "-2*x", "1", 2), "probability", phi="running_max(x) > 2.5"),
            1e-6,
            with_reversion(2.5, 2, 1, 2),
        ),
        "density of a maximum": Case(
            built(GBM, "density", of="running_max(x)", at=120), 1e-6, touch.pdf(120)
        ),
        "lookback call": Case(
            built(GBM, "call", of="running_max(x)", strike=120),
            2e-3,
            integrate.quad(touch.sf, 120, 1000)[0],
        ),
        "up-and-out call": Case(shipped("barrier"), 3e-5, price(asset, call, 1, levels)),
        "its delta": Case(
            shipped("barrier", {"quantity.sensitivity": "delta"}), 3e-4, (up - down) / 2e-2
        ),
        "double barrier call": Case(
            shipped("barrier", {"quantity.of": f"max(x - 100, 0) * {corridor}"}),
            1e-2,
            price(asset, call, 3, levels),
        ),
        "market no-touch": Case(
            built(flat, "expectation", of=corridor), 2e-3, no_touch(flat, 80, 125)
        ),
        "Asian call": Case(shipped("asian"), 3e-5, asian_call(asset, 100, 12)),
        "density of an average": Case(
            built(one_factor(1, "-2*x", "0.5", 3), "density", of="average(x)", at=0.3),
            1e-3,
            average.pdf(0.3),
        ),
        "bond": Case(shipped("bond"), 5e-5, float(laplace_transform(1, rate))),
        "Heston gamma": Case(built(MARKET, "call", strike=100, sensitivity="gamma"), 2e-4),
        "a step in time": Case(
            built(steps, "digital", strike=110),
            1e-4,
            _lognormal(math.sqrt(0.35**2 - 0.0825 / math.pi)).sf(110),
        ),
    }


def all_cases() -> dict[str, Case]:
    groups = paper_cases, hard_cases, general_cases, path_cases, scheme_cases, payoff_cases
    return {name: case for group in groups for name, case in group().items()}
