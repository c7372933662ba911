"""Figures from a notebook's shell, from several threads, and in any script."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import pytest
from support import COMMAND, cli, experiment, write_config

import mlmc_cli

UNDRAWABLE = "\N{TANGUT COMPONENT-001}\N{LINEAR A SIGN AB001}"


def test_a_backend_that_is_not_installed_is_not_needed():
    own = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    subprocess.run([*COMMAND, "estimate", write_config(), "--tol", "1e-2"], env=own, check=True)
    assert Path("results/case/estimate.png").exists()


def test_one_that_is_stays_the_callers():
    code = "import mlmc_cli.report.figures, matplotlib as m; print(m.get_backend())"
    own = os.environ | {"MPLBACKEND": "svg"}
    assert subprocess.check_output([sys.executable, "-c", code], env=own, text=True) == "svg\n"


def test_threads_draw_the_same_figure_and_leave_the_settings_alone():
    result = mlmc_cli.convergence(experiment(levels=3, samples=1000))
    with matplotlib.rc_context({"font.size": 23}), ThreadPoolExecutor(4) as threads:
        drawn = list(threads.map(lambda stem: mlmc_cli.plot(result, stem), "abcd"))
        assert matplotlib.rcParams["font.size"] == 23
    assert len({png.read_bytes() for png, _ in drawn}) == 1


def test_a_letter_of_another_font_is_drawn_from_that(recwarn):
    """Matplotlib brings STIX, which has what its usual font lacks here."""
    letter = "\N{MATHEMATICAL BOLD FRAKTUR CAPITAL A}"
    figure = mlmc_cli.estimate(experiment(title=f"Mean {letter}"), 1e-2).figure()
    figure.savefig("a.pdf")
    assert len(figure.texts[0].get_fontfamily()) == 2
    assert not recwarn


def test_letters_that_no_font_has_are_named_once():
    run = cli("estimate", write_config(title=UNDRAWABLE), "--tol", 1e-2)
    assert run.stderr.startswith("No installed TrueType font has")
    assert run.stderr.count("\n") == 1
    with pytest.warns(UserWarning, match="shows boxes"):
        mlmc_cli.plot(mlmc_cli.load_result("results/case/estimate.json"), "again")
