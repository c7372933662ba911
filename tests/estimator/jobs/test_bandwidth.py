"""A bandwidth's bias is measured from wider windows on the same paths."""

from types import SimpleNamespace

import numpy as np
import pytest

from mlmc_cli.estimator.jobs.bandwidth import _narrowest_bias
from mlmc_cli.estimator.pilots.importance.coverage import Coverage

CENTRAL = SimpleNamespace(side=0, spreads=np.ones(1))


def test_the_bias_of_a_second_order_window_is_found_exactly():
    answers = {width: np.array([1 + 3 * width**2]) for width in (0.05, 0.1)}
    assert _narrowest_bias(answers, CENTRAL) == pytest.approx(3 * 0.05**2)


def test_two_windows_on_top_of_a_hump_do_not_overrule_a_wider_one():
    level = {0.05: np.ones(1), 0.1: np.ones(1)}
    assert _narrowest_bias(level, CENTRAL) == 0
    assert _narrowest_bias(level | {0.2: np.array([0.7])}, CENTRAL) == pytest.approx(0.02)


def test_a_window_that_one_path_in_all_falls_in_rules_out_nothing():
    no_points, certainty = np.zeros((0, 1)), np.ones(1)
    coverage = Coverage(no_points, no_points, certainty, certainty).within(np.array([1e-3]))
    assert coverage.unseen(np.array([1000]), np.ones(1)).item() == pytest.approx(1)
