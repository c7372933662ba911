import csv
import math
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from support import CONFIGS, PAIR, cli, experiment, write_config

import mlmc_cli
from mlmc_cli.report.figures import contour, estimate
from mlmc_cli.report.figures.style import series_of
from mlmc_cli.report.tables.rates import complexity_class
from mlmc_cli.report.wording import with_error

AWKWARD = "=[bold]_50%&$x^$|{é}\\β#"


def run_both(config, *more):
    for job, words in (("convergence", "--set levels=6"), ("complexity", "--tol 3e-3,1e-3")):
        assert cli(job, config, *words.split(), *more).exit_code == 0


def test_a_table_shows_the_paper_beside_its_problems_alone():
    run_both(CONFIGS / "gbm_digital_unsmoothed.yaml", "--set", "samples=1e5", "--no-plot")
    run_both(CONFIGS / "gbm_digital.yaml", "--set", "model.sigma=0.3", "--no-plot")
    run = cli("table", "results/gbm_digital_unsmoothed", "results/gbm_digital", "--out", "t")
    assert max(map(len, run.stdout.splitlines())) <= 80
    rows = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert [row["paper_kurtosis"] for row in rows] == ["709", ""]
    assert (
        float(rows[1]["beta"]) == mlmc_cli.load_result("results/gbm_digital/convergence.json").beta
    )
    assert all("709" in text for text in (run.stdout, *map(Path.read_text, Path().glob("t.*"))))


def test_results_of_different_problems_do_not_share_a_row():
    run_both(write_config(), "--no-plot")
    cli("complexity", "case.yaml", "--tol", 1e-2, "--set", "model.sigma=0.1", "--no-plot")
    run = cli("table", "results/case")
    assert run.exit_code == 2
    assert "model: differs" in run.stderr


@pytest.fixture
def awkward_table():
    for name in (AWKWARD, "plain"):
        run_both(write_config(f"{name}.yaml", samples=500))
    return cli("table", f"results/{AWKWARD}", "results/plain", "--out", "t", "--title", AWKWARD)


def test_names_stay_text_in_every_format(awkward_table):
    assert awkward_table.stdout.startswith(AWKWARD)
    assert cli("plot", *Path("results").glob("*/complexity.json")).exit_code == 0
    assert r"=\[bold\]\_50%\&\$x^\$\|{é}\\β#" in Path("t.md").read_text()
    assert r"\_50\%\&\$x\textasciicircum{}\$" in Path("t.tex").read_text()
    assert Path("t.csv").read_text().splitlines()[1].startswith("'=")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.usefixtures("awkward_table")
def test_the_latex_compiles():
    source = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{t}\end{document}"
    Path("main.tex").write_text(source)
    run = subprocess.run(["pdflatex", "-halt-on-error", "main"], capture_output=True, input=b"")
    assert run.returncode == 0, run.stdout[-600:]


def test_a_method_keeps_its_colour_and_marker_in_any_company():
    a, b, c = (
        mlmc_cli.estimate(experiment(**settings), 1e-2)
        for settings in ({}, {"smoothing": "none"}, {"scheme": "milstein"})
    )
    assert series_of([a, b])[1][1:] == series_of([b, c])[0][1:]
    assert len({series.marker for series in series_of([a, b, c, a])}) == 4


@pytest.mark.parametrize(
    "quantity", [{"name": "density", "grid": [120, 80, 100]}, {"name": "cdf", "grid": [90]}]
)
def test_curves_are_shown_and_drawn(quantity):
    run = cli("estimate", write_config(quantity=quantity), "--tol", 1e-3)
    assert "estimate (95%)" in run.stdout
    assert Path("results/case/estimate.png").stat().st_size > 10_000


def test_contours_put_each_value_at_its_point_and_the_error_beside_them():
    grid = {"x2": [130, 80, 100], "x1": [90, 120]}
    result = mlmc_cli.estimate(experiment(PAIR, {"name": "density", "grid": grid}), rel_tol=0.05)
    across, up, heights = contour._surface(result, result.estimate)
    assert (across.tolist(), up.tolist()) == ([80, 100, 130], [90, 120])
    assert heights[1, 2] == result.estimate[result.pointwise.grid.index([130, 120])]
    unknown = replace(result, half_width=[math.inf] * 6)
    panels = estimate.draw([result, unknown]).axes[:4]
    assert (panels[0].get_xlabel(), panels[0].get_ylabel()) == ("x2", "x1")
    assert [bool(panel.collections) for panel in panels] == [True, True, True, False]
    assert panels[3].texts[0].get_text() == "error unknown"


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.4601721, 1.23e-4, "0.46017 ± 0.00012"),
        (1.42424e-6, 2e-9, "(1.4242 ± 0.0020)e-06"),
        (116009.0, 9000.0, "116009 ± 9000"),
        (0.0, 0.0, "0"),
    ],
)
def test_digits_follow_the_error(value, error, text):
    assert with_error(value, error) == text


def test_the_class_follows_giless_theorem():
    classes = [complexity_class(1, beta, 1) for beta in (0.5, 0.95, 2, None)]
    assert classes == ["TOL^-2.5", "TOL^-2 log²", "TOL^-2", None]
