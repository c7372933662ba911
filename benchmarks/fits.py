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
_EFFORTS = (256, 4), (1024, 8), (4096, 8), (16384, 16)  # the kernel's paths and steps, for each row
_WIDTHS = np.array([0.5, 1, 1.25, 1.5, 2])  # of the kernel, in units of the usual paths^(-1/5)
_Fitter = Callable[[Study], np.ndarray]


class _DoubleWell(Model1D):
    def drift(self, x: Any, t: float) -> Any:
        return self._params[0] * x - self._params[1] * x**3

    def diffusion(self, x: Any, t: float) -> Any:
        return self._params[2] + 0 * x


def _by_pymle(study: Study, model: Model1D, density: str) -> np.ndarray:
    """From half the truth, as ours, and within a factor of 30 of it."""
    truth, (times, x) = np.array([*study.truth.values()]), study.data.values()
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        law = getattr(densities, f"{density}Density")(model)
        estimator = AnalyticalMLE(x, [(v / 30, 30 * v) for v in truth], times[1] - times[0], law)
        return np.asarray(estimator.estimate_params(truth / 2).params)


def _ours(study: Study, **more: Any) -> mlmc_cli.FitResult:
    config = study.config({name: value / 2 for name, value in study.truth.items()}, **more)
    return mlmc_cli.fit(config, profiles=False, execution=_ALONE)


def _estimates(study: Study) -> np.ndarray:
    return np.array([each.estimate for each in _ours(study).parameters.values()])


def _studies(family: Callable[[np.random.Generator], Study]) -> list[Study]:
    return [family(np.random.default_rng(seed)) for seed in _SEEDS]


def _of_all(fit: _Fitter, studies: list[Study]) -> list[np.ndarray]:
    return [*map(fit, studies)]


def _worst(studies: list[Study], tops: list[Any], fit: _Fitter) -> float:
    """The median, over the data, of the largest miss in standard errors."""
    pairs = zip(_of_all(fit, studies), tops, strict=True)
    return float(
        np.median([np.abs((own - top.estimates) / top.errors).max() for own, top in pairs])
    )


def _with_a_closed_form() -> None:
    studies = _studies(likelihoods.square_root)
    fits: list[_Fitter] = [partial(_by_pymle, model=CIR(), density="Exact"), _estimates]
    seconds = interleaved([partial(_of_all, fit, studies) for fit in fits], 3)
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


def _kernel_ends(theta: np.ndarray, study: Study, noise: np.ndarray) -> np.ndarray:
    """Of the double well's transitions, by Heun's steps in single precision."""
    (a, b, s), (times, x) = theta.tolist(), study.data.values()
    ends, dt = x[:-1, None].astype(noise.dtype), float(times[1] - times[0]) / len(noise)
    for normals in noise:
        drift, w = ends * (a - b * ends * ends), normals * (s * dt**0.5)
        ahead = ends + drift * dt + w
        ends = ends + (drift + ahead * (a - b * ahead * ahead)) * (dt / 2) + w
    return np.asarray(ends)


def _kernel_log_likelihoods(theta: np.ndarray, study: Study, noise: np.ndarray) -> np.ndarray:
    """For each width, since trying one more costs little."""
    times, x = study.data.values()
    squares = (_kernel_ends(theta, study, noise) - x[1:, None].astype(noise.dtype)) ** 2
    widths = _WIDTHS * noise.shape[-1] ** -0.2 * theta[2] * (times[1] - times[0]) ** 0.5
    kernels = [np.exp(squares * (-0.5 / h**2)).mean(axis=1) / h for h in widths.tolist()]
    return np.asarray(np.log(np.array(kernels, float) + 1e-300).sum(axis=1))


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
    for paths, steps in _EFFORTS:
        started, shape = time.perf_counter(), (steps, len(study.data["t"]) - 1, paths)
        noise = generator.standard_normal(shape, np.float32)
        logs = np.array([_kernel_log_likelihoods(each, study, noise) for each in nodes])
        seconds = time.perf_counter() - started
        best = min(error(np.average(nodes, 0, np.exp(own - own.max()))) for own in logs.T)
        print_row("kernel ABC", f"{paths:,}", f"{seconds:.1f}", f"{best:.3f}")
        if best <= error(means):
            break


if __name__ == "__main__":
    _with_a_closed_form()
    _without_one()
    _posterior()
