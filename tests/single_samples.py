"""Level samplers built by hand, and their samples held against a function of the path."""

import numpy as np
import plain_numpy
from support import experiment

from mlmc_cli.estimator.execution.task import Task
from mlmc_cli.estimator.limits import LANES
from mlmc_cli.estimator.problem.schemes import SCHEMES
from mlmc_cli.estimator.sampling.sampler import Accuracy, Integrand, LevelSampler
from mlmc_cli.estimator.smoothing import SMOOTHINGS

STEPS, BLOCK = 16, 3
EXACT = Accuracy(1e-9)


def sampler(model, quantity, scheme="euler", smoothing="numerical", accuracy=EXACT, steps=STEPS):
    problem = experiment(model, quantity).problem
    count = len(problem.quantity.observables) * (smoothing == "numerical")
    directions = tuple(map(tuple, np.eye(problem.model.motions)[:count].tolist()))
    integrand = Integrand(
        problem, SCHEMES[scheme], SMOOTHINGS[smoothing], 7, False, directions, (0.1, 0.01)
    )
    return LevelSampler(integrand, steps, accuracy, accuracy if steps > 1 else None)


def sample(level, blocks):
    return Task(level, blocks).run()


def paths_and_samples(level, output=0):
    """Of one block: the fine increments, then P_l − P_l−1 and P_l."""
    model, samples = level.integrand.problem.model, np.arange(BLOCK * LANES, (BLOCK + 1) * LANES)
    paths = plain_numpy.normals(7, level.stream, samples, STEPS * model.motions)
    paths = paths.reshape(LANES, STEPS, model.motions) * np.sqrt(model.horizon / STEPS)
    return paths, *sample(level, range(BLOCK, BLOCK + 1)).lanes[:, output]


def assert_samples_equal(level, value_of_path, rtol=1e-7, atol=1e-10, output=0):
    paths, differences, fine = paths_and_samples(level, output)
    coarse = [value_of_path(path[::2] + path[1::2]) for path in paths]
    np.testing.assert_allclose(fine, list(map(value_of_path, paths)), rtol, atol)
    np.testing.assert_allclose(fine - differences, coarse, rtol, atol)
