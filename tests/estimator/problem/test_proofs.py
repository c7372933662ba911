"""What holds for all paths is read from the formulas."""

import pytest
from support import MARKET, assert_meets, density, experiment, sde, system

import mlmc_cli
from benchmarks.families.roots import Cev
from mlmc_cli.estimator.problem.proofs import overshooting_states
from mlmc_cli.estimator.problem.structure import is_deterministic


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (sde(1, "sin(t) - x", 0), True),
        (sde(0, "x", "sqrt(x)*exp(t)"), True),
        (sde(1, "x*(1 - x)", "1 - x"), True),
        (MARKET | {"v0": 0, "theta": 0}, True),
        (system({"x": "-x", "y": "x"}, {"x": 0, "y": 1}), True),
        (sde(1e-300, 0, "x^0.25"), False),
        (sde(0, "t", "x"), False),
        (MARKET | {"v0": 0}, False),
        (system({"x": "max(y - 9, 0)", "y": 0}, {"x": 0, "y": 1}), False),
    ],
)
def test_determinism(model, expected):
    assert is_deterministic(experiment(model).problem) is expected


@pytest.mark.parametrize(
    ("drift", "noise", "overshoots"),
    [
        ("1 - x", "sqrt(x)", False),
        ("x*(1 - y)", "x*y", False),
        ("1/x", 1, False),
        (-0.4, "sqrt(x)", True),
        ("y", "sqrt(x)", True),
        (1, 1, True),
    ],
)
def test_which_clipped_states_pass_below_zero_in_the_limit(drift, noise, overshoots):
    model = system({"x": drift, "y": 0}, {"x": noise, "y": 1}, 1, {"x": 1}, nonnegative=["x"])
    assert bool(overshooting_states(experiment(model).problem.model)) is overshoots


@pytest.mark.parametrize("scheme", ["auto", "euler"])
def test_a_put_reads_a_state_that_its_drift_has_taken_below_zero_as_zero(scheme):
    model, law = (
        sde(1, -0.8, "sqrt(x)", nonnegative=["x"]),
        Cev({"s": 1, "x": 1, "T": 1, "a": 0.8}, 0.5),
    )
    exact = sum(law.cdf((i + 0.5) / 1000) for i in range(500)) / 1000
    case = experiment(model, {"name": "put", "strike": 0.5}, scheme)
    assert_meets(mlmc_cli.estimate(case, 1e-2), exact)


def test_paths_that_are_nearly_all_absorbed_still_have_a_density():
    model, law = sde(0.002, 0, "x^0.3"), Cev({"s": 1, "x": 0.002, "T": 1}, 0.3)
    case = experiment(model, density(0.5), "auto")
    assert_meets(mlmc_cli.estimate(case, 0.15 * law.pdf(0.5)), law.pdf(0.5))
