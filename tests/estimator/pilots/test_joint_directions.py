"""Joint densities with fewer Brownian motions than states, at a point and on a plane."""

import math

import numpy as np
import pytest
from scipy import integrate, stats
from support import PAIR, assert_meets, cli, density, experiment, system, warned, write_config

import mlmc_cli
from benchmarks.families.linear import covariance_at
from mlmc_cli import estimate

PARTICLE = system({"x": "p", "p": "-x - 0.5*p"}, {"x": 0, "p": 1}, 3)
PARTICLE_LAW = stats.multivariate_normal([0, 0], covariance_at([[0, 1], [-1, -0.5]], [[0], [1]], 3))
CHAIN = system({"x": "y", "y": "z", "z": 0}, {"x": 0, "y": 0, "z": 1}, 0.5)
CHAIN_LAW = stats.multivariate_normal([0] * 3, covariance_at(np.eye(3, k=1), [[0], [0], [1]], 0.5))
PLANE = {"name": "density", "grid": {"p": [1, -1, 0], "x": {"start": -2, "stop": 1, "points": 4}}}


@pytest.mark.parametrize("scheme", ["euler", "antithetic"])
@pytest.mark.parametrize("point", [[0.5, -0.3], [-5, 3]], ids=["bulk", "1e-11"])
def test_position_and_velocity(point, scheme):
    result = estimate(experiment(PARTICLE, density(point), scheme=scheme), rel_tol=0.01)
    assert_meets(result, PARTICLE_LAW.pdf(point))


def test_three_states_on_a_thin_ridge_from_one_brownian_motion():
    point = [0.04, 0.2, 0.5]
    result = estimate(experiment(CHAIN, density(point)), rel_tol=0.01)
    assert_meets(result, CHAIN_LAW.pdf(point))
    assert result.config["smoothing"] == "numerical"


def test_a_kernel_wider_than_the_ridge_does_not_claim_an_error():
    wide = experiment(CHAIN, density([0, 0, 0]), smoothing="kernel", bandwidth=0.25)
    result = estimate(wide, 0.1 * CHAIN_LAW.pdf([0, 0, 0]))
    assert math.isinf(result.rmse)
    assert warned(result, "finest feature")


def test_a_nonlinear_oscillator_against_boltzmanns_law():
    model = system({"x": "p", "p": "-x - x^3 - p"}, {"x": 0, "p": 1}, 16)

    def weight(x):
        return math.exp(-(x**2) - x**4 / 2)

    exact = weight(0.6) / integrate.quad(weight, -9, 9)[0] * stats.norm.pdf(-0.4, 0, 0.5**0.5)
    assert_meets(estimate(experiment(model, density([0.6, -0.4])), 3e-3), exact)


def test_over_a_long_horizon_directions_in_time_replace_terminal_values():
    model = system({"a": "-a", "b": "-2*b"}, {"a": 1, "b": 1}, 15, noise="independent")
    result = estimate(experiment(model, density([2.5, -1.5])), rel_tol=0.01)
    assert_meets(result, stats.norm.pdf(2.5, 0, 0.5**0.5) * stats.norm.pdf(-1.5, 0, 0.5))
    assert result.config["direction"] == "gradient"


@pytest.mark.parametrize(
    "model",
    [
        system({"a": 0, "b": 1}, {"a": 1, "b": 2}, noise="shared"),
        system({"a": 0, "b": "-b"}, {"a": 1, "b": 0}),
        PAIR | {"sigma": [0.2, 0.5], "correlation": [[1, 1], [1, 1]]},
    ],
    ids=["one noise", "no noise", "parted by the time steps alone"],
)
def test_states_that_lie_on_a_curve_are_refused(model):
    with pytest.raises(mlmc_cli.ConfigError, match="no joint density"):
        estimate(experiment(model, density([1, 1])), 0.1)


def test_a_pinned_terminal_value_is_refused_with_the_mend():
    with pytest.raises(mlmc_cli.ConfigError, match=r"direction: .* use direction: auto"):
        estimate(experiment(PARTICLE, density([0, 0]), direction="diagonal"), 0.1)


def test_a_convergence_test_starts_on_a_grid_that_parts_the_states():
    result = mlmc_cli.convergence(experiment(PARTICLE, PLANE, levels=5, samples=2048))
    assert result.config["base_steps"] == result.levels[0].steps == 4
    assert not any(level.failed_solves for level in result.levels)
    assert max(level.consistency for level in result.levels[1:]) < 1


def test_a_plane_meets_its_tolerance_at_each_point_and_resumes(drawn):
    execution = mlmc_cli.Execution(checkpoint="saved", resume=True)
    result = estimate(experiment(PARTICLE, PLANE), 3e-4, execution=execution)
    assert result.pointwise.grid == [[p, x] for p in (1, -1, 0) for x in (-2, -1, 0, 1)]
    assert_meets(result, PARTICLE_LAW.pdf(np.fliplr(result.pointwise.grid)))
    drawn.clear()
    again = estimate(mlmc_cli.build_experiment(result.config), 3e-4)
    assert again.estimate == result.estimate
    drawn.clear()
    assert (
        estimate(experiment(PARTICLE, PLANE), 3e-4, execution=execution).estimate == again.estimate
    )
    assert not drawn


def test_a_plane_from_the_command_line():
    grid = {"x2": [80, 100, 130], "x1": [90, 120]}
    config = write_config(model=PAIR, quantity={"name": "density", "grid": grid})
    run = cli("estimate", config, "--rel-tol", 0.01, "--out", "out")
    assert "joint density of x2 and x1" in run.stdout
    assert "(130, 90)" in run.stdout
    result = mlmc_cli.load_result("out/estimate.json")
    swapped = estimate(experiment(PAIR, density([90, 130])), rel_tol=0.1)
    assert result.reference[4] == pytest.approx(swapped.reference)
    assert_meets(result)


@pytest.mark.parametrize(
    ("quantity", "words"),
    [
        ({"grid": {"x": [0, 1], "pp": [0, 1]}}, "quantity.grid.pp: .* did you mean p"),
        ({"grid": {"x": [0, 1]}}, "quantity.grid: name two states"),
        ({"grid": {"x": [0, 1], "p": {"start": 0, "stop": 1}}}, "grid.p.points: missing"),
        ({"grid": {"x": [0, 1], "p": 3}}, r"grid.p: found 3; write a list"),
        ({"grid": {"x": list(range(50)), "p": list(range(50))}}, "2,500 points"),
        ({"grid": [[0, 1], [0, 1]]}, "name each state"),
        ({"grid": {"start": [0, 0], "stop": [1, 1], "points": [3, 3]}}, "name each state"),
        (PLANE | {"of": "x"}, "quantity.of: does not go with"),
        (PLANE | {"name": "cdf"}, "only a density"),
    ],
)
def test_faulty_planes(quantity, words):
    with pytest.raises(mlmc_cli.ConfigError, match=words):
        experiment(PARTICLE, {"name": "density"} | quantity)
