"""Single tailored steps against SciPy's laws and plain NumPy, and their tangents."""

import numpy as np
import plain_numpy
import pytest
from scipy import optimize, special, stats
from single_samples import BLOCK, sample
from support import HYBRID, MARKET, experiment, sabr, sde

from mlmc_cli.estimator.kernel.paths.chi_squared import quantile_tables
from mlmc_cli.estimator.kernel.simd.surface import COLUMNS, ROWS, SPAN
from mlmc_cli.estimator.kernel.tracer import Tracer
from mlmc_cli.estimator.limits import LANES
from mlmc_cli.estimator.problem.schemes import SCHEMES
from mlmc_cli.estimator.problem.schemes.tailored.chi_squared import (
    BEND,
    CENTRAL,
    NONCENTRAL,
    TABLE_ERROR,
)
from mlmc_cli.estimator.sampling.sampler import Accuracy, Integrand, LevelSampler
from mlmc_cli.estimator.smoothing import SMOOTHINGS

DIGITAL = {"name": "digital", "strike": 100}


def prepared(model, quantity):
    problem = experiment(model, quantity).problem
    scheme = SCHEMES["tailored"].fitted(problem)
    return scheme.with_its_noise(problem), scheme


def interpolated(table, root, z):
    """Lagrange's cubics, as the kernel takes them."""
    down = (root / (root + BEND)) ** 0.25 * (ROWS - 1)
    across, total = (z + SPAN) / (2 * SPAN) * (COLUMNS - 1), 0
    firsts = min(int(down) - 1, ROWS - 4), across.astype(int) - 1

    def weight(x, k):
        return np.prod([(x - other) / (k - other) for other in range(4) if other != k], axis=0)

    for i, j in np.ndindex(4, 4):
        entries = quantile_tables().result()[table, firsts[0] + i, firsts[1] + j]
        total += weight(down - firsts[0], i) * weight(across - firsts[1], j) * entries
    return total


@pytest.mark.parametrize("parameter", [1e-3, 0.05, 0.7, 4, 25, 300, 1e5])
def test_the_tables_are_as_good_as_the_error_bar_assumes(parameter):
    z, root = np.linspace(-6, 6, 1001), parameter**0.5
    drawn = (root + z) ** 2 + interpolated(NONCENTRAL, root, z)
    beyond = np.where(drawn > 0, stats.ncx2.cdf(parameter, 2, np.abs(drawn)), special.ndtr(-z))
    assert np.abs(beyond - special.ndtr(-z)).max() < TABLE_ERROR
    assert ((drawn > 0) == (special.ndtr(z) > np.exp(-parameter / 2))).all()

    shape = parameter / 2
    logarithm = interpolated(CENTRAL, shape**0.5, z) * (1 + shape) ** 0.5 / shape
    drawn = parameter * np.exp(logarithm)
    below = np.where(drawn > 1e-300, stats.chi2.cdf(drawn, parameter), special.ndtr(z))
    assert np.abs(below - special.ndtr(z)).max() < TABLE_ERROR


def without_freedom(noncentrality, z):
    """By inverting SciPy's CDF."""
    if special.ndtr(z) <= np.exp(-noncentrality / 2):
        return 0.0
    return optimize.brentq(
        lambda y: stats.ncx2.cdf(noncentrality, 2, y) - special.ndtr(-z), 1e-14, 1e4
    )


def heston_digital(nodes):
    """Given the variance's nodes, from the formulas of docs/schemes.md."""
    zeta, theta, xi, rho = (MARKET[key] for key in ("zeta", "theta", "xi", "rho"))
    z = zeta / (len(nodes) - 1)
    share = np.tanh(z / 2) * 2 / z
    integral = share * np.mean((nodes[1:] + nodes[:-1]) / 2) + (1 - share) * theta
    noise = (nodes[-1] - nodes[0] - zeta * theta + zeta * integral) / xi
    return special.ndtr((rho * noise - integral / 2) / np.sqrt(integral * (1 - rho**2 * share)))


def test_the_coarse_path_takes_every_second_node_of_an_exact_variance():
    (problem, scheme), steps = prepared(MARKET, DIGITAL), 4
    integrand = Integrand(problem, scheme, SMOOTHINGS["numerical"], 7, False, ((1.0, 0.0, 0.0),))
    level = LevelSampler(integrand, steps, Accuracy(), Accuracy())
    differences, fine = sample(level, range(BLOCK, BLOCK + 1)).lanes[:, 0]

    lanes = np.arange(BLOCK * LANES, (BLOCK + 1) * LANES)
    normals = plain_numpy.normals(7, level.stream, lanes, 3 * steps).reshape(LANES, steps, 3)
    constants = scheme.constants(problem.model.start, 1 / steps)
    cosine, sine = constants["cosine", 1], constants["sine", 1]  # any angle gives the same law
    decay = np.exp(-MARKET["zeta"] / steps)
    scale = MARKET["xi"] ** 2 * (1 - decay) / (4 * MARKET["zeta"])
    central = stats.chi2(4 * MARKET["zeta"] * MARKET["theta"] / MARKET["xi"] ** 2)
    for lane, path in enumerate(normals):
        nodes = [MARKET["v0"]]
        for _, own, spare in path:
            carried = without_freedom(nodes[-1] * decay / scale, cosine * own + sine * spare)
            nodes.append(scale * (carried + central.ppf(special.ndtr(sine * own - cosine * spare))))
        expected = heston_digital(np.array(nodes)), heston_digital(np.array(nodes[::2]))
        found = fine[lane], fine[lane] - differences[lane]
        np.testing.assert_allclose(found, expected, atol=5e-6)


@pytest.mark.parametrize(
    ("model", "weights"),
    [(HYBRID, [1, -1, 0, 0]), (sabr(0.6, -0.5), [1, 0]), (sde(1, "x - x^3", "0.5"), [1])],
    ids=["hybrid", "sabr", "double well"],
)
def test_gradients_against_finite_differences(model, weights):
    problem, scheme = prepared(model, {"name": "call", "strike": 1, "weights": weights})
    tracer, shape, dt = Tracer(problem, scheme), (4, problem.model.motions), model["T"] / 4
    generator = np.random.default_rng(1)
    noise = generator.standard_normal((*shape, tracer.lanes)) * dt**0.5
    push = generator.standard_normal(shape)
    up, down = (tracer(noise, dt, push, amount).values[0] for amount in (1e-7, -1e-7))
    along = np.tensordot(push, tracer(noise, dt, push, 0.0, of=0).gradient)
    np.testing.assert_allclose(along, (up - down) / 2e-7, 1e-4, 1e-6)
