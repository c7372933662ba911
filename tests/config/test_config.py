import json
import pickle
from pathlib import Path

import jsonschema
import pytest
import yaml
from support import CONFIGS, GBM, HESTON, cli, experiment, sde

import mlmc_cli

CLEAN = """\
# Heston, µ = 0
model:
  name: heston
  x0: 100
  v0: 0.04
  rho: -0.9
  zeta: 1
  xi: 0.1
  theta: 0.0025
  T: 1
quantity: {name: digital, strike: 100}
TOL_Newton: 0.0001
samples: 100000
"""
SHIPPED = sorted({*CONFIGS.rglob("*.yaml")} - {*CONFIGS.glob("fits/*.yaml")})


def read(content, *overrides):
    Path("c.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return mlmc_cli.load_experiment("c.yaml", overrides).to_config()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("0.0001", "1e-4"),
        CLEAN.replace("100000", "1E5"),
        CLEAN.replace("100000", "100_000"),
        CLEAN.replace("0.04", '"0.04"'),
        CLEAN.replace("zeta", "kappa"),
        CLEAN.replace("x0: 100", "x0: &spot 100").replace("strike: 100", "strike: *spot"),
        "base: &b {T: 1}\n" + CLEAN.replace("  T: 1", "  <<: *b"),
        CLEAN.upper(),
        f"```yaml\n{CLEAN}```\n",
        CLEAN.replace("heston", "ｈｅｓｔｏｎ"),
        CLEAN.lower(),
        CLEAN.replace("\n", "\r\n"),
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        json.dumps(yaml.safe_load(CLEAN), indent="\t"),
    ],
    ids=range(17),
)
def test_spellings_read_as_the_clean_file(content):
    assert read(content) == read(CLEAN)


@pytest.mark.parametrize(
    ("content", "place", "mend"),
    [
        (CLEAN.replace("theta", "thetta"), ":9: model.thetta", "did you mean theta?"),
        (CLEAN + "samples: 50\n", ":14: samples", "first on line 13"),
        (CLEAN.replace("  xi", "\txi"), ":8: xi", "use spaces"),
        (CLEAN.replace("0.04", "0,04"), ":5: model.v0", "write 0.04"),
        (CLEAN.replace("strike: 100", "strike: 99,5"), ":11: quantity.strike", "write 99.5"),
        (CLEAN.replace("0.04", ".nan"), ":5: model.v0", "not a finite number"),
        (CLEAN.replace("xi: 0.1", "xi: -0.1"), ":8: model.xi", "at least 0"),
        (CLEAN.replace("-0.9", "-1.2"), ":6: model.rho", "at least -1"),
        (CLEAN + "tolerances: [1e-2, 0]\n", ":14: tolerances[1]", "above 0"),
        (CLEAN + "scheme: milstein\n", ":14: scheme", "use antithetic"),
        (CLEAN + "levels: 40\n", ":14: levels", "at most 18"),
        (CLEAN + "M_Lag: 5000\n", ":14: M_Lag", "at most 128"),
        (CLEAN + "direction: [1, 0, 0]\n", ":14: direction", "2 Brownian motions"),
        (CLEAN + "seed: !!python/name:os.sep ''\n", ":14: seed", "remove it"),
        (CLEAN + "a: " + "[" * 500 + "]" * 500, ":14", "flatten it"),
        (CLEAN + "a: &a [*a]\n", ":14: a", "remove aliases"),
        (CLEAN + "#" * 300_000, ": larger than 256 kB", "right file"),
        ("", ":1: is empty", "mlmc-smooth init"),
    ],
    ids=range(18),
)
def test_a_fault_names_file_line_key_and_mend(content, place, mend):
    Path("c.yaml").write_text(content)
    run = cli("estimate", "c.yaml", "--tol", 1e-2)
    assert (run.exit_code, run.stdout) == (2, "")
    assert f"c.yaml{place}" in run.stderr
    assert mend in run.stderr
    assert not Path("results").exists()


def test_aliases_cannot_multiply_without_bound():
    lines = [f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]" for i in range(1, 12)]
    with pytest.raises(mlmc_cli.ConfigError, match="expands to more than"):
        read("\n".join(["a0: &a0 [1]", *lines]))


def test_all_faults_come_at_once_in_the_order_of_their_lines():
    with pytest.raises(mlmc_cli.ConfigError) as caught:
        read(CLEAN.replace("-0.9", "2").replace("strike", "strke") + "sampler: sobel\n")
    assert [fault.line for fault in caught.value.faults] == [6, 11, 11, 14]


def test_overrides_reach_nested_keys_and_are_blamed_as_such():
    config = read(CLEAN, "model.kappa=3", "tolerances=[1e-2, 1e-3]")
    assert (config["model"]["zeta"], config["tolerances"]) == (3, [1e-2, 1e-3])
    with pytest.raises(mlmc_cli.ConfigError, match=r"c.yaml \(--set\): model.rho"):
        read(CLEAN, "model.rho=7")


def test_an_experiment_shows_its_settings_as_plain_values_and_can_be_pickled():
    built = pickle.loads(pickle.dumps(experiment(scheme="milstein", M_Lag=8)))
    assert built == experiment(scheme="milstein", M_Lag=8)
    assert (built.model.sigma, built.quantity.strike) == (0.25, 110)
    method = built.method
    assert (method.scheme, method.smoothing, method.M_Lag) == ("milstein", "auto", (8,))
    assert built.to_config(method) == built.to_config()


TWO = GBM | {"x0": [100, 90]}
SKEW = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
TWISTED = {"name": "sde", "T": 1, "states": {"x": 1, "y": 1}, "drift": {"x": 0, "y": 0}}
TWISTED["diffusion"] = {"x": ["y", 0], "y": [0, 1]}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"quantity": {"name": "density", "at": 1}, "smoothing": "none"}, "infinite variance"),
        ({"smoothing": "kernel"}, "kernel is for densities"),
        ({"model": HESTON, "smoothing": "last_step"}, "one Brownian motion"),
        ({"model": TWISTED, "scheme": "milstein"}, "does not commute"),
        ({"model": TWO | {"correlation": [[1, 0.2], [0.3, 1]]}}, "not symmetric"),
        ({"model": GBM | {"correlation": SKEW}}, "positive semidefinite"),
        ({"model": TWO | {"sigma": [0.1, 0.2, 0.3]}}, "2 entries for 3 assets"),
        ({"model": GBM | {"x0": [1] * 65}}, "more than 64"),
        ({"model": sde(1, "k*x", 1)}, "model.drift.x: column 1: unknown name k"),
        ({"model": sde(0, "1/x", 1)}, "not a finite number at the start"),
        ({"quantity": {"name": "call", "strike": 1, "sensitivity": "sigm"}}, "did you mean sigma"),
        ({"quantity": {"name": "density", "at": [1, 2]}}, "for several points use grid"),
    ],
)
def test_what_cannot_be_computed_is_refused_with_the_reason(settings, words):
    with pytest.raises(mlmc_cli.ConfigError, match=words):
        experiment(**settings)


def test_the_schema_accepts_the_shipped_configs_and_refuses_a_bad_one():
    validator = jsonschema.Draft202012Validator(json.loads(cli("schema").stdout))
    for path in SHIPPED:
        validator.validate(yaml.safe_load(path.read_bytes()))
        validator.validate(mlmc_cli.load_experiment(path).to_config())
    validator.validate(yaml.safe_load(CLEAN.replace("zeta", "kappa")))
    assert not validator.is_valid(yaml.safe_load(CLEAN.replace("-0.9", "-1.2")))
    assert not validator.is_valid(yaml.safe_load(CLEAN + "smothing: none"))
