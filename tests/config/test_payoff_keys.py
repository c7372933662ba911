"""Numbers made of others, Greeks by name, and what is refused before any sampling."""

import math

import jsonschema
import pytest
from support import GBM, HESTON, PAIR, experiment, sde

import mlmc_cli
from mlmc_cli.config.schema import json_schema
from mlmc_cli.estimator.problem.quantity import STRIKE
from mlmc_cli.report.wording import quantity_name

CALL = {"name": "call", "strike": 100}
MADE = sde("log(S)", "a", "s", T="days/365")
MADE["parameters"] = {"a": "r - s^2/2", "r": "ln(1.05)", "s": 0.2, "S": 100, "days": 73}


def test_numbers_may_be_formulas_and_keep_following_each_other():
    asked = experiment(
        MADE, {"name": "cdf", "grid": {"start": "x0 - s", "stop": "2*pi", "points": 2}}
    )
    start = asked.problem.model.start
    assert (start["x"], start["T"], start["a"]) == pytest.approx(
        (math.log(100), 0.2, math.log(1.05) - 0.02)
    )
    assert asked.problem.quantity.points == ((math.log(100) - 0.2,), (2 * math.pi,))
    assert mlmc_cli.build_experiment(asked.to_config()).problem == asked.problem
    moved = asked.with_overrides({"model.parameters.s": 0.4}).problem
    assert moved.model.parameters["a"] == pytest.approx(math.log(1.05) - 0.08)


def test_the_schema_lets_an_editor_accept_them():
    jsonschema.validate({"model": MADE, "quantity": CALL | {"strike": "1.1*S"}}, json_schema())


def test_a_sensitivity_moves_what_is_made_of_its_parameter_and_nothing_else():
    def moved(key):
        problem = experiment(MADE, CALL | {"sensitivity": key}).problem
        return {
            name
            for name, value in problem.bumped(0.1).items()
            if value != problem.model.start[name]
        }

    assert [moved(key) for key in ("s", "a", "S", "days")] == [
        {"s", "a"},
        {"a"},
        {"S", "x"},
        {"days", "T"},
    ]


@pytest.mark.parametrize(
    ("model", "key", "names", "order", "words"),
    [
        (GBM, "Delta", ("x",), 1, ", delta"),
        (PAIR, "gamma", ("x1",), 2, ", gamma"),
        (PAIR, "vega", ("sigma1", "sigma2"), 1, ", vega"),
        (GBM, "strike", (STRIKE,), 1, ", derivative in strike"),
        (
            sde(1, "gamma", 1, parameters={"gamma": 1}),
            "gamma",
            ("gamma",),
            1,
            "derivative in gamma",
        ),
    ],
)
def test_greeks_by_name_unless_the_name_is_declared(model, key, names, order, words):
    asked = experiment(model, CALL | {"sensitivity": key})
    assert (asked.problem.quantity.sensitivity, asked.problem.quantity.order) == (names, order)
    assert quantity_name(asked.to_config()).endswith(words)


def test_a_strike_that_moves_with_a_delta_is_warned_of():
    (warning,) = experiment(GBM, {"name": "call", "strike": "x0", "sensitivity": "delta"}).warnings
    assert "x0 moves in the payoff too; to hold it there, write 100" in warning
    assert not experiment(GBM, {"name": "call", "strike": "x0", "sensitivity": "vega"}).warnings


@pytest.mark.parametrize(
    ("model", "quantity", "words"),
    [
        (GBM | {"T": "2026-01-31"}, CALL, "model.T: 2026-01-31 is not a number"),
        (GBM | {"T": "1/(365"}, CALL, "model.T: column 7: a ) is missing"),
        (GBM | {"mu": "sigma", "sigma": "2*mu"}, CALL, "is made of itself"),
        (GBM | {"sigma": "0.1 + t/10"}, CALL, "model.sigma: is one number, so it cannot read t"),
        (GBM | {"sigma": "2/sqrt(x)"}, CALL, "unknown name x; use one of"),
        (GBM | {"sigma": -1}, CALL | {"strike": "1.1*x0"}, "model.sigma: -1.0 is out of range"),
        (GBM | {"jumps": 1}, CALL, "model.jumps: found 1; write [{rate: 1"),
        (GBM, {"name": "american"}, "early exercise is not offered"),
        (GBM, CALL | {"barrier": 120}, "running_max(x) < 125"),
        (
            GBM,
            CALL | {"of": "average(x, 2.5)"},
            "quantity.of: the number of dates in average is 2.5",
        ),
        (GBM, CALL | {"of": "x", "weights": [1]}, "quantity.weights: does not go with of"),
        (GBM, CALL | {"discount": "3%"}, "quantity.discount: column 2: write a fraction"),
        (GBM, {"name": "density", "at": 1, "discount": 0.1}, "not in that of a density"),
        (GBM, {"name": "expectation", "sensitivity": "strike"}, "this quantity has none"),
        (HESTON, CALL | {"sensitivity": "vega"}, "name the one that you mean: x0, v0"),
        (
            PAIR | {"correlation": [[1, "mu"], ["mu", 1]]},
            CALL | {"sensitivity": "mu"},
            "would move model.correlation[0][1]",
        ),
    ],
)
def test_one_clear_refusal(model, quantity, words):
    with pytest.raises(mlmc_cli.ConfigError) as caught:
        experiment(model, quantity)
    assert words in str(caught.value)
    assert len(caught.value.faults) == 1


def test_a_gamma_has_no_unsmoothed_tangent():
    with pytest.raises(mlmc_cli.ConfigError, match="use auto or difference"):
        experiment(GBM, CALL | {"sensitivity": "gamma"}, smoothing="none")
