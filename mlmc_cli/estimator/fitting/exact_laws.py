"""Transitions whose law the formulas show, as they do to the tailored scheme: Gaussian and χ²."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from ..problem.formula import evaluate, is_linear, name, names_in
from ..problem.model import TIME
from ..problem.monomials import Expander
from ..problem.observations import Family, Transitions
from ..problem.problem import Problem
from ..problem.quantity import Quantity
from ..problem.schemes.tailored.linear_flow import flow_of
from ..problem.schemes.tailored.reading import Row
from ..problem.schemes.tailored.square_root import Coefficients, SquareRoot
from .law import Densities, Grid

_BUMP, _LEAST_SIZE = 1e-5, 1e-2  # of a parameter; and of its first guess, for one that is about 0
_DEBYE = 100.0  # from where two terms of his series give a Bessel function to 1e-7
_NEARLY_NORMAL = 1e3  # the mean of a χ² from which Sankaran's power of it is normal to 1e-4
_DIGITS = 11  # of a length's logarithm; lengths that agree so far share their matrices
_SINGULAR = 1e-12  # of a state's variance, that the others leave


@dataclass(frozen=True)
class _ExactLaw(ABC):
    family: Family

    is_exact: ClassVar[bool] = True
    has_bias: ClassVar[bool] = False

    @abstractmethod
    def _logs(self, values: dict[str, Any], rows: Transitions) -> np.ndarray: ...

    def prepare(self) -> bool:
        return True

    @np.errstate(all="ignore")
    def densities(
        self, theta: np.ndarray, rows: Transitions, grid: Grid, has_gradient: bool
    ) -> Densities:
        """It has no noise, so differences give the gradient to ten digits."""

        def at(moved: np.ndarray) -> np.ndarray:
            return self._logs(self.family.values(moved), rows)

        sizes = _BUMP * np.maximum(np.abs(theta), _LEAST_SIZE * self.family.sizes)
        terms = [at(theta)]
        for bump in np.diag(sizes) if has_gradient else ():
            up, down = (
                np.clip(theta + b, self.family.low, self.family.high) for b in (bump, -bump)
            )
            terms.append((at(up) - at(down)) / (up - down).sum())
        found = np.array(terms)
        is_lost = ~np.isfinite(found.sum(axis=0))
        found[:, is_lost], found[0, is_lost] = 0.0, -np.inf
        return Densities(found, np.zeros_like(found), np.zeros(rows.size))


@dataclass(frozen=True)
class GaussianLaw(_ExactLaw):
    method: ClassVar[str] = "Gaussian law"

    @classmethod
    def read(cls, family: Family) -> "GaussianLaw | None":
        model = family.model
        noise = set().union(*(names_in(b) for row in model.diffusion for b in row))
        is_plain = all(is_linear(a, model.states) and TIME not in names_in(a) for a in model.drift)
        is_plain &= noise.isdisjoint([*model.states, TIME]) and not (
            model.nonnegative or model.jumps
        )
        return cls(family) if is_plain else None

    def _moments(self, values: dict[str, Any], rows: Transitions) -> tuple[np.ndarray, ...]:
        """Each end's departure from its mean; the covariances; and which of them each has."""
        model = self.family.model
        corners = dict(zip(model.states, np.eye(len(model.states) + 1)[1:], strict=True))
        blank = np.zeros(len(corners) + 1)
        drifts = np.array([blank + evaluate(a, values | corners) for a in model.drift])
        rates = drifts[:, 1:] - drifts[:, :1]
        loadings = np.array([[evaluate(b, values) for b in row] for row in model.diffusion])
        if not np.isfinite(rates).all():
            rates, loadings = np.zeros_like(rates), np.nan * loadings
        rounded = np.log(rows.lengths).round(_DIGITS)
        _, first, same = np.unique(rounded, return_index=True, return_inverse=True)
        flow = flow_of(rates, loadings @ loadings.T, rows.lengths[first, None, None])
        speeds = drifts[:, :1] + np.einsum("ik,kr->ir", rates, rows.starts)
        moves = np.einsum("rik,kr->ir", flow.steady[same], speeds)
        return rows.ends - rows.starts - moves, flow.covariance, same

    def _logs(self, values: dict[str, Any], rows: Transitions) -> np.ndarray:
        """State by state, each given those before it."""
        gaps, whole, same = self._moments(values, rows)
        left, logs = whole.copy(), np.zeros(rows.size)
        for i in range(len(gaps)):
            variance = np.where(left[:, i, i] > _SINGULAR * whole[:, i, i], left[:, i, i], np.nan)
            logs -= (gaps[i] ** 2 / variance[same] + np.log(2 * math.pi * variance)[same]) / 2
            slopes = left[:, i] / variance[:, None]
            gaps, left = (
                gaps - slopes[same].T * gaps[i],
                left - slopes[:, :, None] * left[:, None, i],
            )
        return logs

    def residuals(self, theta: np.ndarray, rows: Transitions, grid: Grid) -> np.ndarray:
        gaps, covariances, same = self._moments(self.family.values(theta), rows)
        return np.asarray(gaps / np.sqrt(np.einsum("rii->ir", covariances))[:, same])


def _log_scaled_bessel(order: float, z: np.ndarray) -> np.ndarray:
    """Of exp(−z) I(z). Debye's series (DLMF 10.41.3) is quick, and does not underflow."""
    r = np.hypot(order, z)
    p = (order / r) ** 2
    series = ((3 - 5 * p) / 24 + (81 - 462 * p + 385 * p**2) / (1152 * r)) / r
    logs = order**2 / (r + z) - order * np.arcsinh(order / z) - np.log(2 * math.pi * r) / 2
    logs += np.log1p(series)
    logs[r < _DEBYE] = np.log(special.ive(order, z[r < _DEBYE]))
    return np.asarray(logs)


@dataclass(frozen=True)
class ChiSquaredLaw(_ExactLaw):
    """Of a state whose power X has dX = (push − κX) dt + ξ√X dW."""

    coefficients: Coefficients

    method: ClassVar[str] = "noncentral χ² law"

    @classmethod
    def read(cls, family: Family) -> "ChiSquaredLaw | None":
        model = family.model
        if len(model.states) > 1 or model.jumps:
            return None
        (state,) = model.states
        problem = Problem(model, Quantity((name(state),), sensitivity=family.fitted))
        row = Row.of(model, 0, Expander(model, problem.moving, [state]))
        rule = SquareRoot.read(problem, 0, row, model.motions, may_split=False)
        return cls(family, rule.coefficients) if rule else None

    def _scaled(self, values: dict[str, Any], rows: Transitions) -> tuple[Any, ...]:
        """The χ² itself, its noncentrality, its freedom, and whether 0 absorbs it."""
        (push, kappa, xi), power = (
            self.coefficients.of_the_square(values),
            self.coefficients.exponent,
        )
        scales = xi**2 / 4 * rows.lengths * special.exprel(-kappa * rows.lengths)
        noncentralities = rows.starts[0] ** power * np.exp(-kappa * rows.lengths) / scales
        freedom = 4 * push / np.float64(xi) ** 2
        absorbs = freedom <= (0 if power == 1 else 2)
        return rows.ends[0] ** power / scales, noncentralities, freedom, absorbs

    def _logs(self, values: dict[str, Any], rows: Transitions) -> np.ndarray:
        x, centre, freedom, absorbs = self._scaled(values, rows)
        order, slope = freedom / 2 - 1, abs(self.coefficients.exponent) * x / rows.ends[0]
        logs = order / 2 * np.log(x / centre) - (np.sqrt(x) - np.sqrt(centre)) ** 2 / 2
        bessel = _log_scaled_bessel(-order if absorbs else order, np.sqrt(x * centre))
        return np.asarray(logs + bessel + np.log(slope / 2))

    @np.errstate(all="ignore")
    def residuals(self, theta: np.ndarray, rows: Transitions, grid: Grid) -> np.ndarray:
        x, centre, freedom, absorbs = self._scaled(self.family.values(theta), rows)
        if absorbs:  # the start and the end change places (Schroder, 1989)
            x, centre, freedom = centre, x, 2 - freedom
        mean, spread = freedom + centre, freedom + 2 * centre
        h, p = 1 - 2 / 3 * mean * (freedom + 3 * centre) / spread**2, spread / mean**2
        m = (h - 1) * (1 - 3 * h)
        scores = (x / mean) ** h - 1 - h * p * (h - 1 - (2 - h) * m * p / 2)
        scores /= h * np.sqrt(2 * p) * (1 + m * p / 2)
        small = np.flatnonzero(mean < _NEARLY_NORMAL)
        exact = special.ndtri(special.chndtr(x[small], freedom, centre[small]))
        scores[small] = np.where(np.isfinite(exact), exact, scores[small])
        return np.asarray(scores[None] * np.sign(self.coefficients.exponent) * (1 - 2 * absorbs))
