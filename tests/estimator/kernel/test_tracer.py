"""Traced paths against plain NumPy, and their gradients against finite differences."""

from itertools import pairwise

import numpy as np
import plain_numpy
import pytest
from support import AT_THE_MONEY, GBM, HESTON, experiment, sde

from mlmc_cli.estimator.kernel.job import HISTORY
from mlmc_cli.estimator.kernel.population import Population, Stepper
from mlmc_cli.estimator.kernel.tracer import Tracer
from mlmc_cli.estimator.problem.schemes import SCHEMES
from mlmc_cli.estimator.problem.schemes.euler import Euler

STEPS = 8


@pytest.mark.parametrize(
    ("model", "scheme"), [(HESTON | {"xi": 0.6}, "euler"), (GBM, "milstein")], ids=["heston", "gbm"]
)
def test_values_and_gradients(model, scheme):
    problem, generator = experiment(model, AT_THE_MONEY).problem, np.random.default_rng(1)
    tracer, dt, shape = (
        Tracer(problem, SCHEMES[scheme]),
        model["T"] / STEPS,
        (STEPS, problem.model.motions),
    )
    noise = generator.standard_normal((*shape, tracer.lanes)) * dt**0.5
    push, amounts = generator.standard_normal(shape) / 10, np.linspace(-1, 1, tracer.lanes)
    bumps = 1e-7 * np.eye(push.size).reshape(-1, *shape)
    for state in range(len(problem.model.states)):
        trace = tracer(noise, dt, push, amounts, of=1 + state)
        for lane, amount in enumerate(amounts):
            path = noise[:, :, lane] + amount * push

            def end(increments, state=state):
                return plain_numpy.terminal_state(model, scheme, increments)[state]

            assert trace.states[state, lane] == pytest.approx(end(path), rel=1e-12)
            slopes = [(end(path + bump) - end(path - bump)) / 2e-7 for bump in bumps]
            np.testing.assert_allclose(trace.gradient[..., lane].ravel(), slopes, 1e-5, 1e-7)
    np.testing.assert_array_equal(trace.values[0], trace.states[0])
    assert (trace.peaks >= np.abs(trace.states)).all()
    ends = [tracer(noise[:n], dt, push[:n], amounts).states for n in range(1, STEPS + 1)]
    np.testing.assert_allclose(tracer(noise, dt, push, amounts, HISTORY).history, ends, 1e-14)


def test_uneven_steps_of_paths_that_are_shuffled_on_the_way():
    model = sde(1, "sin(t) - x", "0.3*x", T=2)
    quantity = {"name": "density", "at": 0, "of": "x + integral(x^2) + average(x, 2)"}
    stepper = Stepper(experiment(model, quantity).problem, Euler(), 1)
    population, normals = Population(stepper, 1, 2, 24, (1, 0, 0)), np.empty((1, 48))
    x, so_far = np.ones(48), np.zeros(48)
    for t, end in pairwise([0, 0.1, 0.7, 1, 1.25, 2]):
        parents = population.split(0.01) if t else np.arange(48)
        population.step(t, end - t, 1, normals)
        before, w = x[parents], normals[0] * (end - t) ** 0.5
        x = before + (np.sin(t) - before) * (end - t) + 0.3 * before * w
        so_far = so_far[parents] + (before**2 + x**2) * (end - t) / 2 + x / 2 * (end in (1, 2))
        np.testing.assert_allclose(population.observed[0, 0], x + so_far, 1e-13)
    assert len(set(parents)) < 48


def test_a_long_history_is_thinned_to_even_times():
    problem = experiment(sde(0, 1, 0), {"name": "expectation"}).problem
    tracer, steps = Tracer(problem, SCHEMES["euler"]), 1000
    none = np.zeros((steps, 1, tracer.lanes))
    clock = tracer(none, 1 / steps, none[..., 0], 0.0, HISTORY).history[:, 0, 0]
    np.testing.assert_allclose(clock, np.ceil(np.arange(1, 257) * steps / 256) / steps)
