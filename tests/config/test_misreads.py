"""A model that could be read in two ways is refused, or read as released with a warning."""

import math

import pytest
from scipy import stats
from support import (
    GBM,
    HESTON,
    assert_meets,
    cli,
    event,
    experiment,
    sde,
    system,
    warned,
    write_config,
)

import mlmc_cli

PAIR = system({"a": 0, "b": 0, "c": 1}, {"a": 1, "b": 2, "c": 0})


@pytest.mark.parametrize(("name", "value"), [("e", "2.71828"), ("pi", "3.14159")])
def test_a_constant_beside_a_name_in_other_letters_is_refused(name, value):
    model = system({"x": f"-{name}*x", name.upper(): 0}, {"x": 1, name.upper(): 0})
    words = rf"model.drift.x: {name} could be your {name.upper()} or the number {value}"
    with pytest.raises(mlmc_cli.ConfigError, match=words):
        experiment(model)
    experiment(sde(1, f"-{name}*x", 1, parameters={name.upper(): float(value)}))


def test_another_letter_case_keeps_its_answer_and_is_named_with_its_line():
    config = write_config(
        model=sde(1, "k*(1 - x)", 1, parameters={"K": 2}), quantity=event("x - 1.2")
    )
    result = mlmc_cli.estimate(mlmc_cli.load_experiment(config), 1e-2)
    assert_meets(result, stats.norm.sf(0.2, 0, math.sqrt(-math.expm1(-4) / 4)))
    assert warned(result, "case.yaml:1: model.drift.x: k is not declared, and is read as K")
    runs = mlmc_cli.complexity(mlmc_cli.load_experiment(config), [0.1, 0.05])
    assert sum("case.yaml:1" in warning for warning in runs.warnings) == 1


@pytest.mark.parametrize(
    ("keys", "variance", "is_warned"),
    [
        ({}, 9, True),
        ({"noise": "shared"}, 9, False),
        ({"noise": "independent"}, 5, False),
        ({"noise": "independent", "correlation": [[1, -0.5], [-0.5, 1]]}, 3, False),
    ],
)
def test_whose_noise(keys, variance, is_warned):
    result = mlmc_cli.estimate(experiment(PAIR | keys, event("a + b - 2")), 1e-3)
    assert_meets(result, stats.norm.sf(2, 0, variance**0.5))
    assert warned(result, "share one Brownian motion") == is_warned
    assert result.config["model"].get("noise") == keys.get("noise")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"correlation": [[1, 0], [0, 1]]}, "noise: independent for one each"),
        (
            {"noise": "shared", "diffusion": {"a": [1, 0], "b": [0, 1], "c": 0}},
            "model.noise: is for",
        ),
    ],
)
def test_noise_that_contradicts_the_rest_is_refused(keys, words):
    with pytest.raises(mlmc_cli.ConfigError, match=words):
        experiment(PAIR | keys)


@pytest.mark.parametrize("job", ["estimate", "convergence", "complexity"])
def test_the_heading_counts_assets_and_brownian_motions(job):
    settings = {"tolerances": [0.1], "levels": 1, "samples": 32}
    swept = write_config(model=GBM | {"sigma": [0.1, 0.2, 0.3]}, **settings)
    assert cli(job, swept, "--no-plot").stdout.splitlines()[1] == "3 assets, 3 Brownian motions"
    shared = write_config(model=PAIR, **settings)
    assert cli(job, shared, "--no-plot").stdout.splitlines()[1] == "3 states, 1 Brownian motion"


def test_other_textbooks_names_get_our_key():
    theirs = {"S0": "x0", "r": "mu", "κ": "zeta", "θ": "theta", "sigma": "xi", "tau": "T"}
    model = {"name": "heston", "v0": 0.1, "rho": 0} | dict.fromkeys(theirs, 1)
    with pytest.raises(mlmc_cli.ConfigError) as raised:
        experiment(model, {"name": "call", "K": 100})
    for name, ours in (theirs | {"K": "strike"}).items():
        assert f".{name}: unknown key; did you mean {ours}?" in str(raised.value)


def test_a_parameter_with_a_greeks_name_says_which_was_differentiated():
    theta, xi = (
        experiment(HESTON, {"name": "call", "strike": 1, "sensitivity": name}).warnings
        for name in ("theta", "xi")
    )
    assert "the model's parameter theta; for the Greek, use T" in theta[0]
    assert not xi
