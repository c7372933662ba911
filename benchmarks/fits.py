"""Fits beside pymle, and a posterior beside approximate Bayesian computation with a kernel."""

import contextlib
import io
import math
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pymle.core import TransitionDensity as densities
from pymle.core.Model import Model1D
from pymle.fit.AnalyticalMLE import AnalyticalMLE
from pymle.models.CIR import CIR
from pymle.models.IGBM import IGBM

import mlmc_cli

from .families import likelihoods
from .families.likelihoods import Study
from .measuring import interleaved, print_header, print_row, verdict

_ALONE = mlmc_cli.Execution(workers=1)
_SEEDS = range(8)
_APPROXIMATIONS = "Euler", "Ozaki", "ShojiOzaki", "Elerian", "Kessler", "AitSahalia"
_PRIOR_REACH = 5  # standard errors to either side, of uniform priors
_NODES = 13  # along each parameter, of a quadrature of the posterior


class _DoubleWell(Model1D):
    def drift(self, x: Any, t: float) -> Any:
        return self._params[0] * x - self._params[1] * x**3

    def diffusion(self, x: Any, t: float) -> Any:
        return self._params[2] + 0 * x


def _by_pymle(study: Study, model: Model1D, density: str) -> np.ndarray:
    """From half the truth, as ours, within bounds that are a thousand times wider."""
    truth, (times, x) = np.array([*study.truth.values()]), study.data.values()
    law = getattr(densities, f"{density}Density")(model)
    estimator = AnalyticalMLE(x, [(v / 30, 30 * v) for v in truth], times[1] - times[0], law)
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        return np.asarray(estimator.estimate_params(truth / 2).params)


def _ours(study: Study, **more: Any) -> mlmc_cli.FitResult:
    config = study.config({name: value / 2 for name, value in study.truth.items()}, **more)
    return mlmc_cli.fit(config, profiles=False, execution=_ALONE)


def _estimates(study: Study) -> np.ndarray:
    return np.array([each.estimate for each in _ours(study).parameters.values()])


def _studies(family: Callable[[np.random.Generator], Study]) -> list[Study]:
    return [family(np.random.default_rng(seed)) for seed in _SEEDS]


def _worst(studies: list[Study], tops: list[Any], fit: Callable[[Study], np.ndarray]) -> float:
    """The median, over the data, of the largest miss in standard errors."""
    misses = [
        np.abs((fit(s) - top.estimates) / top.errors).max()
        for s, top in zip(studies, tops, strict=True)
    ]
    return float(np.median(misses))


def _with_a_closed_form() -> None:
    studies = _studies(likelihoods.square_root)
    fits = partial(_by_pymle, model=CIR(), density="Exact"), _estimates
    seconds = interleaved([lambda fit=fit: [*map(fit, studies)] for fit in fits], 3)  # type: ignore[misc]
    tops, is_met = [study.maximum() for study in studies], seconds[1] <= seconds[0]
    print_header("the square-root model", "seconds", "standard errors off", "target")
    for label, fit, own, target in zip(
        ("pymle, closed form", "mlmc-smooth"),
        fits,
        seconds,
        ("", f"no slower, {verdict(is_met)}"),
        strict=True,
    ):
        print_row(label, f"{own / len(studies):.3f}", f"{_worst(studies, tops, fit):.3f}", target)


def _without_one() -> None:
    print_header("standard errors off", "pymle's best", "its method", "mlmc-smooth", "target")
    for family, model in (
        (likelihoods.double_well, _DoubleWell()),
        (likelihoods.proportional_noise, IGBM()),
    ):
        studies, theirs = _studies(family), {}
        tops = [study.maximum() for study in studies]
        for density in _APPROXIMATIONS:
            with contextlib.suppress(NotImplementedError, ValueError):
                theirs[density] = _worst(
                    studies, tops, partial(_by_pymle, model=model, density=density)
                )
        best, ours = min(theirs, key=theirs.__getitem__), _worst(studies, tops, _estimates)
        label, target = family.__name__.replace("_", " "), f"nearer, {verdict(ours < theirs[best])}"
        print_row(label, f"{theirs[best]:.3f}", best, f"{ours:.3f}", target)


def _kernel_log_likelihood(
    theta: np.ndarray, study: Study, noise: np.ndarray, width: float
) -> float:
    """Of the double well. Each transition is simulated by Heun's steps, and met within a kernel."""
    (a, b, s), (times, x) = theta, study.data.values()
    ends, dt = np.repeat(x[:-1, None], noise.shape[-1], axis=1), (times[1] - times[0]) / len(noise)
    for w in noise * (s * dt**0.5):
        drift = ends * (a - b * ends * ends)
        ahead = ends + drift * dt + w
        ends = ends + (drift + ahead * (a - b * ahead * ahead)) * (dt / 2) + w
    bandwidth = width * s * (times[1] - times[0]) ** 0.5
    kernels = np.exp(-(((ends - x[1:, None]) / bandwidth) ** 2) / 2).mean(axis=1)
    return float(np.log(kernels / bandwidth + 1e-300).sum())


def _posterior() -> None:
    """The kernel weighs only the nodes that carry the exact posterior, at its best bandwidth."""
    study = likelihoods.double_well(np.random.default_rng(1))
    top, generator = study.maximum(), np.random.default_rng(1)
    low, high = (
        np.maximum(top.estimates + k * top.errors, 0.01) for k in (-_PRIOR_REACH, _PRIOR_REACH)
    )
    nodes = np.stack(np.meshgrid(*np.linspace(low, high, 2 * _NODES + 1)[1::2].T), -1).reshape(
        -1, 3
    )
    exact = np.array([*map(study.log_likelihood, nodes)])
    weights = np.exp(exact - exact.max()) / np.exp(exact - exact.max()).sum()
    mean = weights @ nodes
    deviation = np.sqrt(weights @ (nodes - mean) ** 2)

    def error(means: Any) -> float:
        return math.sqrt(np.mean(((np.array(means) - mean) / deviation) ** 2))

    print_header("a posterior mean", "paths a row", "seconds", "error, in deviations")
    prior = {name: f"uniform({a}, {b})" for name, a, b in zip(study.truth, low, high, strict=True)}
    results = [_ours(study, prior=prior, seed=seed) for seed in range(1, 4)]
    means = [[own.mean for own in r.posterior.parameters.values()] for r in results if r.posterior]
    print_row(
        "mlmc-smooth", "", f"{np.mean([r.seconds for r in results]):.1f}", f"{error(means):.3f}"
    )
    nodes = nodes[weights > 1e-4]
    for paths in (64, 256, 1024):
        noise, errors = generator.standard_normal((4, len(study.data["t"]) - 1, paths)), []
        for width in np.array([0.5, 1, 1.5]) * paths**-0.2:
            started = time.perf_counter()
            logs = np.array([_kernel_log_likelihood(each, study, noise, width) for each in nodes])
            seconds = time.perf_counter() - started
            errors.append(error(np.average(nodes, 0, np.exp(logs - logs.max()))))
        print_row("kernel ABC", f"{paths:,}", f"{seconds:.1f}", f"{min(errors):.3f}")


if __name__ == "__main__":
    _with_a_closed_form()
    _without_one()
    _posterior()
