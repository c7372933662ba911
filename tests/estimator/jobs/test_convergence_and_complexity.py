"""The convergence and complexity tests measure what theory predicts."""

from dataclasses import replace

import numpy as np
import pytest
from support import CONFIGS, GBM, HESTON, TEXTBOOK, experiment

import mlmc_cli
from mlmc_cli.estimator.multilevel.hierarchy import Hierarchy
from mlmc_cli.estimator.sampling.sampler import Accuracy


def paper(name, **overrides):
    return mlmc_cli.load_experiment(CONFIGS / f"{name}.yaml", {"levels": 8} | overrides)


def assert_rate(result, name, theory):
    """Rates are asymptotic: 0.1 is allowed for that, beside the noise."""
    assert abs(getattr(result, name) - theory) < 0.1 + 3 * result.standard_errors[name]


@pytest.mark.parametrize(
    ("name", "beta"),
    [
        ("gbm_digital", 1),
        ("gbm_digital_unsmoothed", 0.5),
        ("gbm_digital_milstein", 2),
        ("gbm_density", 1),
        ("heston_digital", 1),
        ("heston_digital_unsmoothed", 0.5),
        ("examples/last_step", 0.5),
    ],
)
def test_variance_and_cost_rates(name, beta):
    result = mlmc_cli.convergence(paper(name, samples=100_000))
    assert_rate(result, "beta", beta)
    assert_rate(result, "gamma", 1)
    assert result.fitted_levels["beta"] == [5, 6, 7, 8]
    assert max(level.consistency for level in result.levels[1:]) < 1


def test_the_smoothed_gbm_digital_is_first_order_and_nearly_gaussian():
    result = mlmc_cli.convergence(paper("gbm_digital"))
    assert_rate(result, "alpha", 1)
    error = result.standard_errors["kurtosis"]
    assert 0.5 < error / np.sqrt(24 / 100_000) < 2
    assert abs(result.kurtosis - 3) < 0.05 + 4 * error
    assert result.levels[0].variance < 1e-30
    assert result.levels[0].kurtosis is None


def test_the_antithetic_scheme_lifts_beta_for_heston():
    quantity = {"name": "digital", "strike": 1}
    result = mlmc_cli.convergence(experiment(HESTON, quantity, scheme="antithetic", samples=20_000))
    assert_rate(result, "beta", 2)


def test_high_kurtosis_is_warned_of():
    result = mlmc_cli.convergence(paper("gbm_digital_unsmoothed", samples=20_000))
    assert any("kurtosis" in warning for warning in result.warnings)


def test_a_sum_that_does_not_telescope_is_caught(monkeypatch):
    sound = Hierarchy.sampler

    def with_a_sloppy_coarse_path(hierarchy, level):
        sampler = sound(hierarchy, level)
        return replace(sampler, coarse=Accuracy(laguerre_points=2)) if level == 3 else sampler

    monkeypatch.setattr(Hierarchy, "sampler", with_a_sloppy_coarse_path)
    warnings = mlmc_cli.convergence(experiment(levels=5)).warnings
    assert any("consistency check fails on level 3:" in warning for warning in warnings)


def test_levels_that_are_all_zero_give_no_rates():
    result = mlmc_cli.convergence(experiment(GBM, {"name": "digital", "strike": 1e9}, samples=64))
    assert (result.alpha, result.beta, result.kurtosis) == (None, None, None)


def test_milstein_reaches_the_canonical_complexity():
    milstein = experiment(scheme="milstein", **TEXTBOOK)
    result = mlmc_cli.complexity(milstein, [3e-5, 1e-5, 3e-6])
    assert abs(result.exponent - 2) < 0.1 + 3 * result.exponent_error
    assert all(run.unsmoothed_cost > run.cost for run in result.runs)


def test_the_predicted_single_level_cost_is_that_of_running_it():
    plain = experiment(smoothing="none", **TEXTBOOK)
    predicted = mlmc_cli.estimate(plain, 1e-3).single_level_cost
    measured = mlmc_cli.estimate(plain.with_overrides({"estimator": "mc"}), 1e-3).cost
    assert 0.4 < predicted / measured < 2.5  # the grids may be one halving apart


def test_levels_get_the_samples_that_are_listed_and_milsteins_alpha_then_shows():
    asked = [64, 1000, 400_000, 400_000, 1_000_000, 2_000_000, 1000]
    result = mlmc_cli.convergence(paper("gbm_digital_milstein", samples=asked))
    assert [level.samples for level in result.levels] == [*asked, 1000, 1000]
    assert result.fitted_levels["alpha"] == [2, 3, 4, 5]


def test_the_exponent_is_fitted_on_the_tightest_tolerances_that_span_enough():
    tolerances = [0.3, 0.1, 3e-2, 1e-2, 3e-3, 2e-3, 1e-3]
    result = mlmc_cli.complexity(experiment(**TEXTBOOK), tolerances)
    assert result.fitted_tolerances == tolerances[2:]
    slope, _ = np.polyfit(np.log(tolerances[2:]), np.log([run.cost for run in result.runs[2:]]), 1)
    assert result.exponent == pytest.approx(-slope)
