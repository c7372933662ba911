"""The `fit` command, its files, and what reads them."""

import csv
import json
from pathlib import Path

import jsonschema
import pytest
import yaml
from support import cli, cli_json, digits, start

import mlmc_cli

CONFIG, FOLDER = "short_rate.yaml", Path("results/short_rate")
SQUARE_ROOT = "--set", "model.diffusion.r=s*sqrt(r)", "--set", "fit=[k, m, s]"


@pytest.fixture(autouse=True)
def _with_the_example():
    assert "mlmc-smooth fit short_rate.yaml" in cli("init", "short_rate").stdout


def test_the_example_finds_what_it_was_simulated_from_and_is_ready_for_estimate():
    run = cli("fit", CONFIG)
    assert run.exit_code == 0 and not run.stderr
    assert max(map(len, run.stdout.splitlines())) <= 80
    result = mlmc_cli.load_result(FOLDER / "fit.json")
    for own, truth in zip(result.parameters.values(), (2, 0.05, 0.02, 1.1), strict=True):
        assert abs(own.estimate - truth) < 3 * own.standard_error
    rows = [*csv.DictReader((FOLDER / "fit.csv").read_text().splitlines())]
    assert [float(row["estimate"]) for row in rows] == [
        p.estimate for p in result.parameters.values()
    ]
    assert all((FOLDER / f"fit.{ending}").stat().st_size > 500 for ending in ("tex", "png", "pdf"))
    model = cli_json("estimate", FOLDER / "fitted.yaml", "--tol", 1e-3)["config"]["model"]
    assert model["parameters"] == {name: p.estimate for name, p in result.parameters.items()}
    assert model["states"]["r"] == pytest.approx(
        float(Path("short_rate.csv").read_text().split(",")[-1]) / 100
    )
    assert "run mlmc-smooth fit" in cli("estimate", CONFIG, "--tol", 1).stderr
    jsonschema.validate(
        yaml.safe_load(Path(CONFIG).read_text().replace("1/12", "0.1")),
        json.loads(cli("schema").stdout),
    )


def test_saved_fits_are_redrawn_and_compared():
    hostile = "title=$x^$ <b> & 50%"
    cli_json(
        "fit",
        CONFIG,
        *SQUARE_ROOT,
        "--set",
        "prior.k=exponential(1)",
        "--set",
        hostile,
        "--out",
        "a",
    )
    assert (
        "another fit"
        in cli(
            "fit",
            CONFIG,
            *SQUARE_ROOT,
            "--set",
            "data.to=2020",
            "--no-plot",
            "--out",
            "a",
            "--set",
            "prior.m=uniform(0, 1)",
            "--set",
            hostile,
        ).stderr
    )
    cli_json("fit", CONFIG, *SQUARE_ROOT, "--out", "b")
    assert cli("plot", "a").exit_code == 0 and Path("a/fit_posterior.png").exists()
    assert "a lower AIC" in cli("table", "a", "b", "--out", "both").stdout
    result = mlmc_cli.load_result("a/fit.json")
    assert "&lt;b&gt;" in result._repr_html_() and r"<b>" not in repr(result)
    assert r"50\%" in Path("a/fit.tex").read_text()
    damaged = json.loads(Path("b/fit.json").read_text()) | {"correlations": [[1]]}
    Path("b/fit.json").write_text(json.dumps(damaged))
    assert "correlations: does not agree" in cli("table", "b").stderr


def test_a_cluster_gives_the_digits_of_threads():
    words = "fit", CONFIG, "--tol", 0.002, "--workers", 2
    output, complaint = start(*words, "--scheduler", "local", "--json", "--no-plot").communicate()
    result = json.loads(output)
    assert not complaint and result["levels"][0]["samples"] > 50
    assert digits(result) == digits(cli_json(*words))


def test_a_fit_that_is_cut_short_says_so():
    result = cli_json("fit", CONFIG, "--max-seconds", 1e-9, status=3)
    assert not result["converged"] and result["parameters"]["k"]["standard_error"] is None
    assert "did NOT converge" in (FOLDER / "fitted.yaml").read_text()
    assert cli("plot", FOLDER).exit_code == cli("table", FOLDER).exit_code == 0


def test_a_damaged_checkpoint_is_left_in_place():
    FOLDER.mkdir(parents=True)
    (checkpoint := FOLDER / "fit.checkpoint").write_text("{")
    assert "is damaged" in cli("fit", CONFIG, "--resume").stderr
    assert "is kept as" in cli("fit", CONFIG, "--no-plot").stderr
    assert checkpoint.with_suffix(".checkpoint.1").read_text() == "{"
