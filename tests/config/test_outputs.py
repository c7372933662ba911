"""Lists of sensitivities and of strikes, as they are read."""

import pytest
from support import GBM, HESTON, PAIR, experiment, sde

import mlmc_cli

CALL = {"name": "call", "strike": 100}


def names(model, sensitivity="all", quantity=CALL):
    return list(experiment(model, quantity | {"sensitivity": sensitivity}).listed)


def test_all_names_the_value_the_starts_the_parameters_and_the_horizon():
    assert names(HESTON) == [None, "x0", "v0", "mu", "rho", "zeta", "xi", "theta", "T"]
    assert names(PAIR, "ALL") == [None, "x1", "x2", "mu1", "mu2", "sigma1", "sigma2", "T"]


def test_a_parameter_named_all_is_that_parameter():
    asked = experiment(sde(0, "all", 1, parameters={"all": 1}), CALL | {"sensitivity": "all"})
    assert not asked.listed and asked.problem.quantity.sensitivity == ("all",)


def test_all_leaves_out_what_has_no_derivative_and_says_so():
    asked = experiment(GBM, {"name": "call", "strike": ["x0", "1.1*x0"], "sensitivity": "all"})
    assert list(asked.listed) == [None, "mu", "sigma", "T"]
    assert "all leaves out x0" in asked.warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sensitivity": ["x0", "sigme"]}, "sigme is not a parameter of the model; did you mean"),
        ({"sensitivity": ["mu", "T", "mu"]}, "mu is named twice"),
        ({"sensitivity": ["x0", "delta"]}, "delta is the same as x0"),
        ({"sensitivity": [None, None]}, "null is named twice"),
        ({"sensitivity": ["all", "gamma"]}, "write sensitivity: all, without a list"),
        ({"sensitivity": ["value"]}, "write null"),
        ({"sensitivity": []}, "is empty"),
        ({"sensitivity": ["mu"] * 257}, "name at most 256"),
        ({"sensitivity": ["mu", "T"], "strike": list(range(251))}, "at most 500 outputs"),
        ({"sensitivity": ["delta"], "strike": ["x0", 90]}, "write several strikes as numbers"),
        ({"strike": []}, "is empty"),
        ({"strike": list(range(501))}, "501 strikes; use at most 500"),
        ({"strike": {"start": 1, "stop": 2, "point": 3}}, "did you mean points"),
        ({"name": "implied_volatility", "strike": [0, 1]}, "use strikes above 0"),
        ({"name": "implied_volatility", "discount": 0.03}, "a quantile or an implied volatility"),
    ],
)
def test_a_fault_gets_its_message(keys, message):
    with pytest.raises(mlmc_cli.ConfigError, match=message) as caught:
        experiment(GBM, CALL | keys)
    assert len({fault.path[:2] for fault in caught.value.faults}) == 1


def test_a_range_of_strikes_may_be_made_of_the_models_numbers():
    strikes = {"Start": "0.8*x0", "stop": 120, "points": 3}
    asked = experiment(GBM, {"name": "put", "strike": strikes})
    assert asked.problem.quantity.points == ((80,), (100,), (120,))
    assert asked.with_overrides({"model.x0": 50}).problem.quantity.points[0] == (40,)


@pytest.mark.parametrize(
    ("sensitivity", "is_warned"),
    [
        ("theta", True),
        (["delta", "v0", "theta"], True),
        (["theta", "rho"], True),
        (["xi", "theta", "rho"], False),
        ("all", False),
    ],
)
def test_theta_and_rho_are_questioned_only_where_the_greeks_may_be_meant(sensitivity, is_warned):
    assert bool(experiment(HESTON, CALL | {"sensitivity": sensitivity}).warnings) == is_warned


def test_nor_are_they_in_a_sweep_of_parameters():
    swept = experiment(HESTON, CALL, sweep={"quantity.sensitivity": ["xi", "theta", "rho"]})
    assert not any(point.warnings for point in swept.points)
