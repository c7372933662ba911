import csv
import shutil
import subprocess
from pathlib import Path

import pytest
from support import CONFIGS, cli, write_config

import mlmc_cli
from mlmc_cli.report.tables import table_of
from mlmc_cli.report.tables.latex import as_latex
from mlmc_cli.report.tables.rates import complexity_class
from mlmc_cli.report.tables.table import Part, Table
from mlmc_cli.report.wording import with_error

AWKWARD = "=[bold]_50%&$x^$|{é}\\β#"


def run_both(config, *more):
    for job, words in (("convergence", "--set levels=6"), ("complexity", "--tol 3e-3,1e-3")):
        assert cli(job, config, *words.split(), *more, "--no-plot").exit_code == 0


def test_a_table_shows_the_paper_beside_its_problems_alone():
    run_both(CONFIGS / "gbm_digital_unsmoothed.yaml", "--set", "samples=1e5")
    run_both(CONFIGS / "gbm_digital.yaml", "--set", "model.sigma=0.3")
    run = cli("table", "results/gbm_digital_unsmoothed", "results/gbm_digital", "--out", "t")
    assert max(map(len, run.stdout.splitlines())) <= 80
    rows = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert [row["paper_kurtosis"] for row in rows] == ["709", ""]
    assert (
        float(rows[1]["beta"]) == mlmc_cli.load_result("results/gbm_digital/convergence.json").beta
    )
    assert all("709" in text for text in (run.stdout, *map(Path.read_text, Path().glob("t.*"))))


def test_results_of_different_problems_do_not_share_a_row():
    run_both(write_config())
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
    for job in ("convergence", "complexity"):
        assert cli("plot", *Path().rglob(f"{job}.json"), "--comparison", job).exit_code == 0
    assert r"=\[bold\]\_50%\&\$x^\$\|{é}\\β#" in Path("t.md").read_text()
    assert r"\_50\%\&\$x\textasciicircum{}\$" in Path("t.tex").read_text()
    assert Path("t.csv").read_text().splitlines()[1].startswith("'=")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.usefixtures("awkward_table")
def test_the_latex_compiles():
    letters = [chr(code) for code in (*range(0xA1, 0x180), *range(0x391, 0x3CA), 0x2081, 0x4E2D)]
    long = Part(["", "b"], [[letter, "(1.0 ± 0.1)e-06†"] for letter in letters])
    Path("long.tex").write_text(
        as_latex(Table(AWKWARD, [long, long._replace(header=["", "c"])], "", []))
    )
    source = r"\documentclass{article}\usepackage{booktabs,longtable}"
    source += r"\begin{document}\input{t}\input{long}\end{document}"
    Path("main.tex").write_text(source)
    run = subprocess.run(["pdflatex", "-halt-on-error", "main"], capture_output=True, input=b"")
    assert run.returncode == 0, run.stdout[-600:]


def test_latex_keeps_greek_letters_and_accents():
    text = as_latex(
        Table("Itô, Lévy, Ångström: σ² Ω ß 中", [Part(["rho"], [["rho = -0.9"]])], "", [])
    )
    assert r"It\^{o}, L\'{e}vy, \r{A}ngstr\"{o}m: " in text
    assert r"$\sigma$\textsuperscript{2} $\Omega$ \ss{} {[}U+4E2D]" in text
    assert r"$\rho$ = $-$0.9" in text


def test_estimates_curves_and_sweeps_are_tabulated_and_other_files_skipped():
    sweep = "--sweep", "quantity.strike=90,110", "--sweep", "model.T=1,2", "--out", "grid"
    cli("estimate", write_config(), "--tol", 1e-2, *sweep, "--no-plot")
    curve = write_config("curve.yaml", quantity={"name": "cdf", "grid": [95, 105]})
    cli("estimate", curve, "--tol", 1e-2, "--no-plot")
    Path("other.json").write_text('{"kind": 1}')
    files = [*sorted(Path("grid").iterdir()), *Path("results/curve").iterdir(), "other.json"]
    run = cli("table", *files, "--out", "t")
    assert "Skipped what is not a result: grid/sweep.csv and 3 more" in run.stderr
    header, _, first, _ = run.stdout.split("\n\n")[0].splitlines()
    study = mlmc_cli.load_results("grid/sweep.json")
    assert header.split() == ["strike", "T", "=", "1", "T", "=", "2"]
    assert (
        first.split()
        == f"90 {' '.join(with_error(r.estimate, r.half_width) for r in study[:2])}".split()
    )
    values = [r.estimate for r in study] + mlmc_cli.load_result(
        "results/curve/estimate.json"
    ).estimate
    rows = csv.DictReader(Path("t.csv").read_text().splitlines())
    assert [float(row["estimate"]) for row in rows] == values


def test_a_damaged_result_is_not_skipped():
    cli("estimate", write_config(), "--tol", 1e-2, "--no-plot")
    Path("cut.json").write_text(Path("results/case/estimate.json").read_text()[:500])
    run = cli("table", "results/case", "cut.json")
    assert (run.exit_code, "damaged" in run.stderr) == (2, True)


def test_methods_are_compared_at_a_tolerance_that_all_met_and_no_block_is_dashes():
    one, many = (
        mlmc_cli.complexity(mlmc_cli.load_experiment(CONFIGS / f"{name}.yaml"), tolerances)
        for name, tolerances in (
            ("gbm_digital_mc", [1e-2, 1e-3]),
            ("gbm_digital_unsmoothed", [3e-2, 1e-2]),
        )
    )
    table = table_of([one, many])
    assert [part.header[1] for part in table.parts] == ["TOL", "at TOL"]
    assert table.parts[0].rows[0][3] == "TOL^-2"
    costs = one.runs[0].total_cost, many.runs[1].total_cost
    assert [r["saving"] for r in table.records] == [max(costs) / cost for cost in costs]
    assert "κ_L" not in table.note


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


def test_points_that_agree_in_six_digits_keep_a_row_each():
    config = write_config(quantity={"name": "cdf", "grid": [100.00001, 100.00002]})
    table = table_of(mlmc_cli.sweep(config, {"seed": [1, 2]}, tol=1e-2))
    assert [row[0] for row in table.parts[0].rows] == ["100.00001", "100.00002"]


def test_latex_makes_powers_of_our_numbers_and_not_of_a_users_words():
    part = Part(["", "run 5e6"], [["12e34", "2e-05"], ["TOL^-2 κ_L", "3"], ["1e-05", "4"]])
    text = as_latex(Table("lot 12e34", [part], "TOL is 1e-05.", []))
    assert (text.count("12e34"), text.count("10^{-5}")) == (2, 3)
    assert "run 5e6" in text
    assert r"TOL\textasciicircum{}-2 $\kappa$\_L" in text
