from dataclasses import replace

import pytest
from support import HESTON, experiment, sde

import mlmc_cli
from mlmc_cli.report.arrangement import arrange
from mlmc_cli.report.figures.style import series_of
from mlmc_cli.report.labels import series_labels, shared_title


@pytest.fixture(scope="module")
def result():
    return mlmc_cli.estimate(experiment(), 1e-2)


def variants(result, *changes):
    """Labels read the configs alone, so nothing more need run."""
    base = mlmc_cli.build_experiment(result.config)
    return [replace(result, config=base.with_overrides(each).to_config()) for each in changes]


@pytest.mark.parametrize(
    ("changes", "labels"),
    [
        ([{"model.mu": -0.5}, {"model.mu": 0, "base_steps": 4}], ["mu = -0.5", "mu = 0"]),
        (
            [{}, {"quantity.strike": 1 / 3, "model.T": 2}],
            ["T = 1.5, strike = 110", "T = 2, strike = 0.33333"],
        ),
        ([{}, {"smoothing": "none"}], ["Euler, smoothed", "Euler, unsmoothed"]),
        ([{"M_Lag": 4}, {"M_Lag": 8, "seed": 2}], ["seed = 1, M_Lag = 4", "seed = 2, M_Lag = 8"]),
        ([{"sampler": "sobol"}, {"sampler": "random"}], ["sampler = sobol", "sampler = random"]),
        ([{}, {"model": HESTON, "direction": "auto"}], ["GBM", "Heston"]),
        ([{}, {"quantity.name": "put"}], ["digital, strike 110", "put, strike 110"]),
        ([{"title": "A"}, {"title": "B", "model.T": 2}], ["A", "B"]),
        ([{"title": "A"}, {"title": "A", "model.T": 2}], ["T = 1.5", "T = 2"]),
        ([{"model": sde(1, a, "x")} for a in ("x", "-x")], ["drift.x = x", "drift.x = -x"]),
        ([{}, {}], ["run 1", "run 2"]),
    ],
)
def test_results_are_labelled_by_what_differs(result, changes, labels):
    assert series_labels(variants(result, *changes)) == labels


def test_a_title_is_the_users_or_else_what_is_shared(result):
    assert shared_title(variants(result, {"title": "Mine"}, {"title": "Mine", "seed": 2})) == "Mine"
    assert (
        shared_title(variants(result, {}, {"quantity.strike": 1})) == "GBM digital; Euler, smoothed"
    )


def test_one_method_many_times_differs_without_colour(result):
    series = series_of(variants(result, *({"model.T": T} for T in range(1, 9))))
    assert all(len(set(looks)) == 8 for looks in zip(*series, strict=True))


def test_the_first_key_is_on_the_axis_unless_the_lines_would_be_too_many(result):
    def swept(seeds, horizons):
        points = [{"seed": seed, "model.T": T} for seed in seeds for T in horizons]
        each = zip(variants(result, *points), points, strict=True)
        return arrange([replace(one, sweep=point) for one, point in each])

    few, many = swept([3, 1], [1, 2, 3]), swept([3, 1], range(1, 10))
    assert (few.key, few.values, few.lines[2].label) == ("seed", [3, 1], "T = 3")
    assert (many.key, [line.label for line in many.lines]) == ("model.T", ["seed = 3", "seed = 1"])


def test_separate_runs_share_a_line_only_if_they_share_a_method(result):
    assert arrange(variants(result, {}, {"model.T": 2})).values == [1.5, 2]
    assert not arrange(variants(result, {}, {"model.T": 2, "scheme": "milstein"}))
