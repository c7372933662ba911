"""Lists of Greeks and smiles on the command line."""

import csv
from pathlib import Path

from support import cli, cli_json, write_config

import mlmc_cli

GREEKS = {"name": "call", "strike": 100, "sensitivity": ["vega", None, "delta"]}


def test_a_list_is_printed_saved_drawn_and_tabulated_in_its_order():
    words = ["estimate", write_config(quantity=GREEKS, scheme="auto"), "--tol", 1e-3]
    printed = cli_json(*words)
    assert [each["config"]["quantity"].get("sensitivity") for each in printed] == [
        "vega",
        None,
        "delta",
    ]
    shown = cli(*words).stdout
    assert "together  vega, delta" in shown and max(map(len, shown.splitlines())) <= 80
    saved = mlmc_cli.load_results("results/case/estimate.json")
    assert [each.estimate for each in saved] == [each["estimate"] for each in printed]
    rows = list(csv.DictReader(Path("results/case/estimate.csv").read_text().splitlines()))
    assert [row["label"] for row in rows] == ["vega", "value", "delta"]
    bars = saved.figure().axes[0]
    assert [bar.get_width() for bar in bars.patches] == [each.estimate for each in saved]
    assert cli("table", "results/case", "--out", "greeks").exit_code == 0
    assert "\nvega & " in Path("greeks.tex").read_text()


def test_a_list_of_one_is_still_a_list():
    config = write_config(quantity=GREEKS | {"sensitivity": ["delta"]}, scheme="auto")
    assert len(cli_json("estimate", config, "--tol", 1e-3)) == 1
    assert cli("estimate", config, "--tol", 1e-3).exit_code == 0


def test_a_smile_has_a_line_for_each_maturity():
    quantity = {"name": "implied_volatility", "strike": {"start": 80, "stop": 120, "points": 3}}
    config = write_config(quantity=quantity, scheme="auto", sweep={"model.T": [1, 2]})
    assert "strike" in cli("estimate", config, "--tol", 1e-4).stdout
    smile, errors = mlmc_cli.load_results("results/case/sweep.json").figure().axes
    assert smile.get_ylabel() == "implied volatility" and errors.get_xlabel() == "strike"
    assert [line.get_xdata().tolist() for line in smile.lines] == [[80, 100, 120]] * 2
    refused = cli("convergence", config)
    assert refused.exit_code == 2 and "test the calls or the puts" in " ".join(
        refused.stderr.split()
    )


def test_greeks_along_the_strikes_get_a_panel_each():
    config = write_config(quantity=GREEKS | {"strike": [90, 110]}, scheme="auto")
    cli_json("estimate", config, "--tol", 1e-3)
    panels = mlmc_cli.load_results("results/case/estimate.json").figure().axes
    assert [axes.get_ylabel() for axes in panels] == ["vega", "value", "delta"]


def test_a_sweep_of_strikes_points_to_the_list():
    words = ["estimate", write_config(scheme="auto"), "--tol", 1e-3, "--no-plot"]
    run = cli(*words, "--sweep", "quantity.strike=90,100,110,120")
    assert "A list in quantity.strike would share its paths" in run.stdout
