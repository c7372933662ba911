"""A model is its drift and diffusion. The built-in ones are written as a user's would be."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .formula import ZERO, Formula, evaluate, names_in, parse

TIME, HORIZON = "t", "T"
Matrix = tuple[tuple[float, ...], ...]


def as_matrix(entries: Sequence[Sequence[float]] | np.ndarray) -> Matrix:
    return tuple(map(tuple, np.asarray(entries, dtype=float).tolist()))


@dataclass(frozen=True)
class Model:
    """dX = drift dt + diffusion dW on [0, horizon], with d<W_j, W_k> = correlation[j][k] dt."""

    states: dict[str, float]
    parameters: dict[str, float]
    drift: tuple[Formula, ...]
    diffusion: tuple[tuple[Formula, ...], ...]
    horizon: float
    nonnegative: tuple[str, ...] = ()
    correlation: Matrix | None = None

    @property
    def drivers(self) -> int:
        return len(self.diffusion[0])

    @property
    def start(self) -> dict[str, float]:
        """The value of every name at time 0."""
        return self.states | self.parameters | {TIME: 0.0, HORIZON: self.horizon}

    def correlation_matrix(self) -> np.ndarray:
        return np.eye(self.drivers) if self.correlation is None else np.array(self.correlation)

    def correlation_root(self) -> np.ndarray:
        """The symmetric square root, which unlike Cholesky's exists for |ρ| = 1 too."""
        if self.correlation is None:
            return np.eye(self.drivers)
        values, vectors = np.linalg.eigh(self.correlation)
        return (vectors * np.sqrt(np.where(values > 1e-12, values, 0.0))) @ vectors.T

    def drivers_of(self, states: Collection[str]) -> set[int]:
        rows = [
            row for state, row in zip(self.states, self.diffusion, strict=True) if state in states
        ]
        return {j for row in rows for j, coefficient in enumerate(row) if coefficient != ZERO}

    def private_driver(self, observable: Formula) -> int | None:
        """A Brownian motion that drives one of the observable's states and nothing else."""
        for state in self.states:
            private = self.drivers_of([state]) - self.drivers_of(self.states.keys() - {state})
            if private and state in names_in(observable):
                return min(private)
        return None

    def noise_commutes(self) -> bool:
        """Whether Milstein needs no Lévy areas, by central differences at scattered points."""
        origin = np.array(list(self.states.values()))
        sizes = np.where(origin == 0, 1.0, np.abs(origin))
        scatter = np.random.default_rng(0).uniform(0.05, 0.9, (origin.size + 1, 16))
        points = origin[:, None] + sizes[:, None] * scatter[:-1] * np.geomspace(0.02, 2, 16)

        def diffusion(at: np.ndarray) -> np.ndarray:
            values = self.start | dict(zip(self.states, at, strict=True))
            values |= {TIME: self.horizon * scatter[-1]}
            blank = np.zeros(scatter.shape[1])
            return np.array([[blank + evaluate(b, values) for b in row] for row in self.diffusion])

        with np.errstate(all="ignore"):
            bumps = 1e-6 * np.diag(sizes)[:, :, None]
            slopes = [
                (diffusion(points + b) - diffusion(points - b)) / (2 * b.sum()) for b in bumps
            ]
            terms = np.einsum("ljp,likp->ijkp", diffusion(points), slopes)
            gaps = np.abs(terms - terms.swapaxes(1, 2))
            return not (gaps > 1e-6 * np.abs(terms).max(axis=(1, 2), keepdims=True)).any()


def _built_in(
    states: dict[str, float],
    parameters: dict[str, float],
    equations: Mapping[str, Sequence[str]],
    horizon: float,
    nonnegative: tuple[str, ...] = (),
    correlation: Matrix | None = None,
) -> Model:
    known = [*states, *parameters]
    drift = tuple(parse(equations[state][0], known) for state in states)
    diffusion = tuple(
        tuple(ZERO if text == "0" else parse(text, known) for text in equations[state][1:])
        for state in states
    )
    return Model(states, parameters, drift, diffusion, horizon, nonnegative, correlation)


def asset_suffixes(assets: int) -> list[str]:
    return [""] if assets == 1 else [str(i + 1) for i in range(assets)]


def gbm(
    x0: Sequence[float],
    mu: Sequence[float],
    sigma: Sequence[float],
    horizon: float,
    correlation: Matrix | None = None,
) -> Model:
    suffixes = asset_suffixes(len(x0))
    states = {f"x{i}": value for i, value in zip(suffixes, x0, strict=True)}
    parameters = {f"mu{i}": value for i, value in zip(suffixes, mu, strict=True)}
    parameters |= {f"sigma{i}": value for i, value in zip(suffixes, sigma, strict=True)}
    equations = {
        f"x{i}": [f"mu{i}*x{i}", *(f"sigma{i}*x{i}" if j == i else "0" for j in suffixes)]
        for i in suffixes
    }
    return _built_in(states, parameters, equations, horizon, correlation=correlation)


def heston(x0: float, v0: float, horizon: float, **parameters: float) -> Model:
    """The Brownian motions are independent: first the asset's alone, then the variance's."""
    equations = {
        "x": ["mu*x", "sqrt(1 - rho^2)*sqrt(v)*x", "rho*sqrt(v)*x"],
        "v": ["zeta*(theta - v)", "0", "xi*sqrt(v)"],
    }
    return _built_in({"x": x0, "v": v0}, parameters, equations, horizon, nonnegative=("v",))
