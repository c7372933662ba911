"""Published prices beside ours, with the default settings and five seconds for each.

Values are undiscounted. A model with a random interest rate carries its discount factor as a state.
"""

import math
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import mlmc_cli
from mlmc_cli.report.wording import with_error

from .measuring import print_header, print_row

_SECONDS, _WITHIN_TOLS = 5, 3.5
Keys = dict[str, Any]


class Published(NamedTuple):
    title: str
    source: str
    model: Keys
    quantity: Keys
    value: float
    tol: float


def _call(strike: float, **more: Any) -> Keys:
    return {"name": "call", "strike": strike, **more}


def _put(strike: float, **more: Any) -> Keys:
    return {"name": "put", "strike": strike, **more}


def _heston(*values: float, x0: float = 100, mu: float = 0) -> Keys:
    keys = ("v0", "zeta", "theta", "xi", "rho", "T")
    return {"name": "heston", "x0": x0, "mu": mu, **dict(zip(keys, values, strict=True))}


def _correlation(size: int, *upper: float) -> list[list[float]]:
    matrix = np.zeros((size, size))
    matrix[np.triu_indices(size, 1)] = upper
    return list((matrix + matrix.T + np.eye(size)).tolist())


def _gbm(x0: Any, sigma: Any, horizon: float, mu: float, *correlations: float) -> Keys:
    model = {"name": "gbm", "x0": x0, "sigma": sigma, "T": horizon, "mu": mu}
    return model | ({"correlation": _correlation(len(x0), *correlations)} if correlations else {})


def _sde(horizon: float, *correlations: float, **states: tuple[float, str, str]) -> Keys:
    """A state is its start, its drift, and the coefficient of a Brownian motion of its own."""
    noisy = [name for name, (_, _, noise) in states.items() if noise != "0"]
    model = {"name": "sde", "T": horizon} | {
        key: {name: state[i] for name, state in states.items()}
        for i, key in enumerate(("states", "drift", "diffusion"))
    }
    model["nonnegative"] = [name for name, state in states.items() if f"{name}^" in state[2]]
    if correlations:
        model |= {"noise": "independent", "correlation": _correlation(len(noisy), *correlations)}
    return model


def _under_heston() -> Iterator[Published]:
    tests, lewis = "QuantLib, hestonmodel.cpp", _heston(0.04, 4, 0.25, 1, -0.5, 1, mu=-0.01)
    short = lewis | {"v0": 0.01, "T": 0.01}
    rows = [
        ("Lewis, K = 100", tests, lewis, _call(100), 16.23166266, 0.016),
        ("Lewis, K = 120", tests, lewis, _call(120), 9.115615372, 9.1e-4),
        ("Lewis, T = 0.01, put", "PyFENG", short, _put(95), 4.620010534e-4, 4.6e-7),
        ("Lewis, T = 0.01, call", "PyFENG", short, _call(105), 2.527700581e-6, 2.5e-8),
        ("Kahl and Jäckel", tests, _heston(0.16, 1, 0.16, 2, -0.8, 10), _call(200), 4.95212, 5e-3),
        ("Forde", tests, _heston(0.04, 1.15, 0.04, 0.2, -0.4, 10), _call(140), 12.51897695, 0.012),
        (
            "ξ = 2, d = 0.001",
            tests,
            _heston(0.0225, 0.1, 0.01, 2, 0.5, 2, x0=1),
            _put(1),
            0.02359008894,
            2.4e-5,
        ),
        (
            "case I",
            "Andersen (2008)",
            _heston(0.04, 0.5, 0.04, 1, -0.9, 10),
            _call(100),
            13.08467014,
            0.013,
        ),
        (
            "case II",
            "Andersen (2008)",
            _heston(0.04, 0.3, 0.04, 0.9, -0.5, 15),
            _call(100),
            16.649,
            0.017,
        ),
        (
            "T = 5",
            "Broadie and Kaya (2006)",
            _heston(0.09, 2, 0.09, 1, -0.3, 5, mu=0.05),
            _call(100),
            44.9405793,
            0.045,
        ),
        (
            "ξ = 0.25",
            "BENCHOP",
            _heston(0.0225, 2, 0.0225, 0.25, -0.5, 1, mu=0.03),
            _call(100),
            7.604581855,
            7.6e-4,
        ),
        (
            "ξ = 1",
            "BENCHOP-SLV",
            _heston(0.114, 2.58, 0.043, 1, -0.36, 1),
            _call(100),
            9.046650119,
            9e-3,
        ),
    ]
    return (Published(f"Heston, {row[0]}", *row[1:]) for row in rows)


def _under_gbm() -> Iterator[Published]:
    baskets, spread, mean = "QuantLib, basketoption.cpp", [1, -1], [0.25] * 4
    calm, halves = _gbm(97, 0.01, 0.25, 0.1), [0.5] * 6
    rows = [
        ("call", "BENCHOP", _gbm(90, 0.15, 1, 0.03), _call(100), 2.842450978, 2.8e-4),
        (
            "vega",
            "BENCHOP",
            _gbm(110, 0.15, 1, 0.03),
            _call(100, sensitivity="sigma"),
            29.87812661,
            3e-3,
        ),
        ("σ = 0.01, call", "BENCHOP", calm, _call(100), 0.03477169317, 3.5e-6),
        ("σ = 0.01, delta", "BENCHOP", calm, _call(100, sensitivity="x0"), 0.1414951885, 1.4e-4),
        ("call", "Giles's MLMC examples", _gbm(100, 0.2, 1, 0.05), _call(100), 10.98639645, 1.1e-3),
        (
            "cash put",
            "QuantLib, digitaloption.cpp",
            _gbm(100, 0.35, 0.75, 0),
            {"name": "cdf", "at": 80},
            0.2793940414,
            2.8e-4,
        ),
        (
            "spread",
            "BENCHOP",
            _gbm([100, 110], 0.15, 1, 0.03, 0.5),
            _call(0, weights=spread),
            2.576388597,
            2.6e-4,
        ),
        (
            "Dempster and Hong's spread",
            baskets,
            _gbm([100, 96], [0.2, 0.1], 1, 0.05, 0.5),
            _call(4, weights=spread),
            7.352774073,
            7.4e-4,
        ),
        (
            "Haug's spread",
            baskets,
            _gbm([122, 120], [0.25, 0.2], 0.5, 0, -0.5),
            _call(3, weights=spread),
            12.81930488,
            0.013,
        ),
        (
            "Krekel's basket call",
            baskets,
            _gbm([100] * 4, [0.05] * 3 + [1], 5, 0, *halves),
            _call(100, weights=mean),
            19.45909498,
            0.019,
        ),
        (
            "Krekel's basket put",
            baskets,
            _gbm([100] * 4, [0.8] * 3 + [1], 5, 0, *halves),
            _put(100, weights=mean),
            56.77721984,
            0.057,
        ),
        (
            "Deng's three assets",
            baskets,
            _gbm([150, 60, 50], 0.6, 91 / 365, 0.05, 0.2, 0.8, 0.4),
            _call(40, weights=[1, -1, -1]),
            15.19555092,
            0.015,
        ),
    ]
    return (Published(f"GBM, {row[0]}", *row[1:]) for row in rows)


def _under_other_models() -> Iterator[Published]:
    def asian(start: float, sigma: float, horizon: float) -> Keys:
        return _sde(horizon, A=(0, "S/T", "0"), S=(start, "0.05*S", f"{sigma}*S"))

    def sabr(start: float, noise: str, alpha: float, nu: float, rho: float, years: float) -> Keys:
        return _sde(years, rho, F=(start, "0", noise), a=(alpha, "0", f"{nu}*a"))

    rate = "x + 0.0525 + 0.00526^2/(2*0.00883^2)*(1 - exp(-0.00883*t))^2"
    hull_white = _sde(
        20,
        0.75,
        Y=(100, "-0.04*Y", "0.25*Y"),
        D=(1, f"-({rate})*D", "0"),
        x=(0, "-0.00883*x", "0.00526"),
    )
    hybrid = _sde(
        10,
        -0.9,
        0.6,
        -0.7,
        Y=(100, "0", "v^0.5*Y"),
        D=(1, "-R*D", "0"),
        v=(0.04, "0.5*(0.04 - v)", "v^0.5"),
        R=(0.1, "0.08*(0.1 - R)", "0.09"),
    )
    three_halves = _sde(
        0.5, -0.99, S=(100, "0", "v^0.5*S"), v=(0.06, "20.48*v*(0.218 - v)", "3.2*v^1.5")
    )
    reverting = _sde(5, -0.7, S=(100, "0.09531*S", "s*S"), s=(0.2, "4*(0.2 - s)", "0.1"))
    asians = "QuantLib, asianoptions.cpp"
    rows = [
        ("Asian, Linetsky's case 2", asians, asian(2, 0.5, 1), _call(2), 0.2590500185, 2.6e-4),
        ("Asian, Linetsky's case 7", asians, asian(2, 0.5, 2), _call(2), 0.3869148126, 3.9e-4),
        ("Asian", "Giles's MLMC examples", asian(100, 0.2, 1), _call(100), 6.058567738, 6.1e-3),
        (
            "CEV, β = 1.45",
            "QuantLib, fdcev.cpp",
            _sde(1, F=(2.1, "0", "0.75*F^1.45")),
            _call(2.3),
            0.5387936419,
            5.4e-4,
        ),
        (
            "SABR, Antonov, T = 10",
            "PyFENG",
            sabr(1, "a*F^0.6", 0.25, 0.3, -0.5, 10),
            _call(1),
            0.2910799419,
            2.9e-4,
        ),
        (
            "SABR, Cai",
            "PyFENG",
            sabr(0.05, "a*F^0.3", 0.4, 0.6, 0, 1),
            _call(0.05),
            0.039418,
            3.9e-5,
        ),
        (
            "normal SABR, Korn and Tang",
            "PyFENG",
            sabr(4.35, "a", 0.68, 0.3691, -0.0286, 10),
            _call(4.35),
            0.9476,
            9.5e-4,
        ),
        (
            "normal SABR, Choi and Seo, T = 30",
            "PyFENG",
            sabr(350, "a", 100, 0.5, -0.3, 30),
            _call(350),
            312.8161155,
            0.31,
        ),
        ("3/2, Kouarfate", "PyFENG", three_halves, _call(100), 8.9978, 9e-3),
        ("Ornstein–Uhlenbeck volatility", "PyFENG", reverting, _call(100), 65.70502704, 0.066),
        (
            "Black–Scholes–Hull–White",
            "QuantLib, hybridhestonhullwhiteprocess.cpp",
            hull_white,
            _call(0, weights=[1, -100 * math.exp(0.25), 0]),
            21.74658443,
            0.022,
        ),
        (
            "Heston–Hull–White",
            "BENCHOP-SLV",
            hybrid,
            _call(0, weights=[1, -100, 0, 0]),
            57.41,
            0.057,
        ),
    ]
    return (Published(*row) for row in rows)


def _with_jumps() -> Iterator[Published]:
    merton = {"name": "merton", "x0": 100, "mu": 0.05, "T": 0.25, "sigma": 0.15}
    merton |= {"jump_rate": 0.1, "jump_mean": -0.9, "jump_sigma": 0.45}
    kou = {"name": "kou", "x0": 100, "mu": 0.05, "T": 0.5, "sigma": 0.16, "jump_rate": 1}
    kou |= {"p": 0.4, "eta1": 10, "eta2": 5}
    bates = _heston(0.008836, 3.99, 0.014, 0.27, -0.79, 5, mu=0.0319) | {"name": "bates"}
    bates |= {"jump_rate": 0.11, "jump_mean": "log(0.88) - 0.15^2/2", "jump_sigma": 0.15}
    rows: list[tuple[str, str, Keys, Keys, float, float]] = [
        ("Merton, put", "d'Halluin, Forsyth and Vetzal (2005)", merton, _put(100), 3.149026, 3e-4),
        ("Kou, call", "Kou (2002)", kou, _call(98), 9.14732, 9e-4),
        ("Bates, call", "Broadie and Kaya (2006)", bates, _call(100), 20.1642, 0.02),
    ]
    for title, source, model, quantity, price, tol in rows:
        value = price * math.exp(model["mu"] * model["T"])
        yield Published(title, source, model, quantity, value, tol)


def all_published() -> list[Published]:
    return [*_under_heston(), *_under_gbm(), *_under_other_models(), *_with_jumps()]


def main() -> None:
    print_header("problem", "source", "published", "ours (95%)", "TOL", "scheme", "seconds")
    wrong = []
    for case in all_published():
        experiment = mlmc_cli.build_experiment({"model": case.model, "quantity": case.quantity})
        result = mlmc_cli.estimate(experiment, case.tol, max_seconds=_SECONDS)
        value, width = (float(np.array(x)) for x in (result.estimate, result.half_width))
        seconds = f"{result.seconds:.2f}" if result.converged else "TOL missed"
        shown = f"{case.value:.10g}", with_error(value, width)
        print_row(
            case.title, case.source, *shown, f"{case.tol:.1e}", result.config["scheme"], seconds
        )
        if abs(value - case.value) > _WITHIN_TOLS * max(case.tol, result.rmse):
            wrong.append(case.title)
    if wrong:
        sys.exit(f"outside their error bars: {'; '.join(wrong)}")


if __name__ == "__main__":
    main()
