"""Single paths with jumps: against Euler's steps by hand, their law, and finite differences."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats
from support import density, experiment, jump, sde, system

from mlmc_cli.estimator.kernel.tracer import Tracer
from mlmc_cli.estimator.problem.schemes.euler import Euler

STEPS, GROUPS, UNLIKELY = 4, 500, 1e-4


class Paths:
    def __init__(self, model):
        self.problem = experiment(model, density(0, of=next(iter(model["states"])))).problem
        self.tracer, self.dt = Tracer(self.problem, Euler()), model["T"] / STEPS
        self.shape = STEPS, self.problem.model.motions

    def noise(self, group):
        normals = np.random.default_rng(group).standard_normal((*self.shape, self.tracer.lanes))
        return normals * self.dt**0.5

    def trace(self, noise, group=0, of=0):
        return self.tracer(noise, self.dt, np.zeros(self.shape), 0.0, of, 0.0, (1, group))

    def ends(self):
        return np.hstack([self.trace(self.noise(g), g).states.copy() for g in range(GROUPS)])


def test_steps_are_cut_at_the_jumps_own_times():
    times = [0.1, 0.2, 0.5, 0.9, 1]
    paths = Paths(sde(1, "sin(3*t) - x^2", 0, jumps=[jump(times, "x/2 + t")]))
    x = 1
    for t, end in pairwise(sorted({0, 0.25, 0.75, *times})):
        x += (math.sin(3 * t) - x**2) * (end - t)
        x = x / 2 + end if end in times else x
    np.testing.assert_allclose(paths.trace(paths.noise(0)).states[0], x, 1e-7)


def test_counts_times_and_marks_have_their_laws():
    """Each state keeps the first or the last of something, or counts."""
    kept = {"n": "n + 1", "first": "first + t*(n < 0.5)", "a": "a + A*(n < 0.5)"}
    kept |= {"b": "B", "c": "C", "w": "x"}
    marks = {"A": "exponential(2)", "B": "normal(1, 3)", "C": "uniform(0, 1)"}
    still = dict.fromkeys([*kept, "x"], 0)
    model = system(still, still | {"x": 1}, 4, jumps=[jump(3, kept, **marks)])
    n, first, a, b, c, w, x = Paths(model).ends()
    laws = stats.expon(scale=1 / 3), stats.expon(scale=2), stats.norm(1, 3), stats.uniform()
    for values, law in zip((first, a, b, c), laws, strict=True):
        assert stats.kstest(values, law.cdf).pvalue > UNLIKELY
    spread = stats.poisson.cdf(n - 1, 12) + stats.poisson.pmf(n, 12) * c
    assert stats.kstest(spread, "uniform").pvalue > UNLIKELY
    # From the last jump to the end, a Brownian motion moves as over an exponential time.
    assert stats.kstest(x - w, stats.laplace(scale=6**-0.5).cdf).pvalue > UNLIKELY
    assert np.abs(np.corrcoef([n, a, b, c, x]) - np.eye(5)).max() < 4 / n.size**0.5


@pytest.mark.parametrize("mark", ["normal(0, 0.3)", "exponential(0.3)"])
def test_gradients_pass_through_jumps(mark):
    paths = Paths(sde(1, "-sin(x)", "0.3*x", jumps=[jump(4, "0.9*x + J", J=mark)]))
    noise = paths.noise(0)
    gradient = paths.trace(noise).gradient.copy()
    assert np.abs(gradient[:, [0, 2]]).min(axis=0).any(axis=1).all()
    for step, motion in np.ndindex(paths.shape):
        bump = np.zeros_like(noise)
        bump[step, motion] = 1e-6
        up, down = (paths.trace(noise + side * bump).values[0].copy() for side in (1, -1))
        np.testing.assert_allclose(gradient[step, motion], (up - down) / 2e-6, 1e-4, 1e-7)


def test_a_path_does_not_depend_on_the_jumps_of_the_other_lanes():
    paths = Paths(sde(1, "-x", "0.3*x", jumps=[jump("5*x^2", "x*J", J="uniform(0.5, 1)")]))
    noise, others = paths.noise(0), paths.noise(1)
    others[..., 3] = noise[..., 3]
    one, other = (paths.trace(each).states[0].copy() for each in (noise, others))
    assert list(np.flatnonzero(one == other)) == [3]
