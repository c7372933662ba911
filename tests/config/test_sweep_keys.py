from pathlib import Path

import jsonschema
import numpy as np
import pytest
from support import DIGITAL, GBM, HESTON, sde, write_config

import mlmc_cli
from mlmc_cli.config.schema import json_schema


def swept(*options, overrides=(), **config):
    loaded = mlmc_cli.load_experiment(write_config(**config), overrides, sweep=options)
    return [tuple(point.swept.values()) for point in loaded.points]


@pytest.mark.parametrize(
    ("option", "values"),
    [
        ("model.sigma=0.3,0.1, 2e-1,", [0.3, 0.1, 0.2]),
        ("Model.T=[1/4, 2]", [0.25, 2]),
        ("model.mu={start: -0.1, stop: 0.3, points: 5}", [-0.1, 0, 0.1, 0.2, 0.3]),
        ("quantity.of=max(x, 90),'average(x, 2)'", ["max(x, 90)", "average(x, 2)"]),
        ("quantity.strike=0.9*x0,x0", ["0.9*x0", "x0"]),
        ("quantity.sensitivity=null,delta", [None, "delta"]),
        ("quantity.discount=0,0.05", [0, 0.05]),
        ("model.x0=[100, 90],[80, 70]", [[100, 90], [80, 70]]),
        ("scheme=Euler,milstein", ["euler", "milstein"]),
        ("m_lag=4,auto", [4, "auto"]),
    ],
)
def test_values_in_every_form(option, values):
    assert swept(option) == [(value,) for value in values]


def test_the_last_key_changes_fastest_and_each_point_is_the_config_with_its_values_set():
    config = {"model": HESTON, "quantity": {"name": "digital"}}
    values = {"model.kappa": np.array([1, 3]), "quantity.strike": range(1, 3)}
    points = mlmc_cli.build_experiment(config, sweep=values).points
    pairs = [(1, 1), (1, 2), (3, 1), (3, 2)]
    assert [(point.model.zeta, point.quantity.strike) for point in points] == pairs
    alone = mlmc_cli.build_experiment(config, {"model.zeta": 3, "quantity.strike": 1})
    assert (points[2].to_config(), points[2].problem) == (alone.to_config(), alone.problem)


def test_the_command_line_replaces_adds_to_holds_or_ends_a_configs_sweep():
    sweep = {"model": {"T": [1, 2]}, "seed": "3, 4"}
    assert swept(sweep=sweep) == [(1, 3), (1, 4), (2, 3), (2, 4)]
    assert swept("MODEL.t=5", "model.mu=0", sweep=sweep) == [(5, 3, 0), (5, 4, 0)]
    assert swept(overrides=["seed=9"], sweep=sweep) == [(1,), (2,)]
    assert swept(overrides=["sweep="], sweep=sweep) == []


def test_a_sweep_survives_overrides_and_suits_the_schema():
    config = {"model": GBM, "quantity": DIGITAL, "title": "A", "sweep": {"model.T": [1, 2]}}
    changed = mlmc_cli.build_experiment(config).with_overrides({"model.mu": 0.5})
    assert [(p.model.T, p.model.mu) for p in changed.points] == [(1, 0.5), (2, 0.5)]
    jsonschema.validate(config, json_schema())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("strike=1,2", "(--sweep): strike: unknown key; did you mean quantity.strike?"),
        ("model.sigma=0.1,-1 seed=1,2", "(--sweep): model.sigma: -1.0 is out of range"),
        ("model.sigma=0,04", "decimal comma; write 0.04"),
        ("model.sigma=1,,2", "two commas in a row"),
        ("model.sigma=1:2:5", "write a range as"),
        ("model.sigma={start:\t0}", "model.sigma"),
        ("model.sigma=", "has no values"),
        ("model.sigma", "is not KEY=V1,V2"),
        ("seed=1,2 SEED=3", "is swept twice"),
        ("sweep=1,2", "cannot be swept"),
        (f"seed={'1,' * 40} levels={'1,' * 30}", "makes 1,200 points in all; use at most 1,000"),
        ("quantity.name=call,expectation", "(at quantity.name = expectation)"),
    ],
)
def test_a_fault_is_told_once_with_its_place(options, message):
    with pytest.raises(mlmc_cli.ConfigError) as raised:
        swept(*options.split(" "))
    assert message in str(raised.value)
    assert len(raised.value.faults) == 1


def test_a_fault_in_the_file_is_placed_at_the_sweeps_line():
    lines = ["model: {name: gbm, x0: 1, sigma: 1, T: 1}", "quantity: {name: expectation}"]
    Path("a.yaml").write_text("\n".join([*lines, "sweep:", "  seed: [1, 2]", "  model.T: [1, 0]"]))
    with pytest.raises(mlmc_cli.ConfigError, match=r"^a\.yaml:5: model\.T: 0"):
        mlmc_cli.load_experiment("a.yaml")


def test_a_key_is_not_both_set_and_swept():
    with pytest.raises(mlmc_cli.ConfigError, match="both set and swept"):
        swept("model.kappa=1,2", overrides=["model.zeta=3"], model=HESTON)


def test_a_parameter_that_nothing_reads_is_not_swept():
    model = sde(1, "0", "nu*x")
    assert swept("model.parameters.nu=1,2", model=model) == [(1,), (2,)]
    with pytest.raises(mlmc_cli.ConfigError, match=r"no formula reads nuu; did you mean nu\?"):
        swept("model.parameters.nuu=1,2", model=model | {"parameters": {"nu": 1}})
