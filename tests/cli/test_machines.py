"""Other platforms, and other programs at work in the same place. Mocks stand in for Windows."""

import errno
import fcntl
import json
import os
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner
from support import COMMAND, GBM, cli, cli_json, write_config

import mlmc_cli
from mlmc_cli import api, files
from mlmc_cli.cli import main
from mlmc_cli.estimator.execution import checkpoint
from mlmc_cli.estimator.execution.task import Task

QUICK = "--tol", 1e-2, "--no-plot"


def test_a_file_that_is_held_for_a_moment_is_replaced_after_it(monkeypatch):
    refusals, replace = [PermissionError(13, "held")] * 2, os.replace

    def held(*paths):
        if refusals:
            raise refusals.pop()
        replace(*paths)

    monkeypatch.setattr(os, "replace", held)
    files.write_atomically(Path("a"), "new")
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("a", "new")]


def test_a_checkpoint_that_cannot_be_written_is_said_once_and_ends_nothing(monkeypatch):
    def disk_full(*_arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(checkpoint, "write_atomically", disk_full)
    monkeypatch.setattr(checkpoint, "INTERVAL_SECONDS", 0)
    run = cli("estimate", write_config(), *QUICK)
    assert (run.exit_code, run.stderr.count("could not be written")) == (0, 1)
    assert mlmc_cli.load_result("results/case/estimate.json").converged


def test_only_the_outputs_faults_are_blamed_on_it(monkeypatch):
    def broken(_task):
        raise OSError(errno.EMFILE, "Too many open files")

    monkeypatch.setattr(Task, "run", broken)
    run = cli("estimate", write_config(), *QUICK)
    assert (run.exit_code, run.stderr) == (2, "the system reports: Too many open files\n")


@pytest.mark.parametrize("function", ["relpath", "commonpath"])
def test_results_on_two_drives_are_compared(function, monkeypatch):
    cli_json("estimate", write_config(), write_config("b.yaml", seed=2), "--tol", 1e-2)
    paths = [Path("results/case/estimate.json"), Path("results/b/estimate.json")]
    assert files.shared_folder(paths) == Path("results")

    def across_drives(*_arguments):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    with monkeypatch.context() as patch:
        patch.setattr(os.path, function, across_drives)
        folder = files.shared_folder(paths)
    assert folder.is_dir()


@pytest.mark.parametrize("charset", ["cp1252", "ascii"])
def test_greek_letters_are_spelled_out_where_there_are_none(charset):
    config, shown = write_config(samples=500, levels=4), ""
    for words in (f"convergence {config} --no-plot", "table results/case"):
        shown += CliRunner(charset=charset).invoke(main, words).output
    assert all(f"\n{name} " in shown for name in ("alpha", "beta", "gamma"))
    assert "kappa_L" in shown
    assert "?" not in shown
    assert "\\u" not in shown
    assert max(map(len, shown.splitlines())) <= 80


def test_a_reader_that_leaves_costs_no_file():
    reader, writer = os.pipe()
    os.close(reader)
    configs = write_config(), write_config("b.yaml", seed=2)
    run = subprocess.run(
        [*COMMAND, "estimate", *configs, "--tol=1e-2"], stdout=writer, stderr=writer
    )
    os.close(writer)
    assert run.returncode == 0
    assert len(list(Path("results").rglob("*.png"))) == 3


def meanwhile(monkeypatch, *words):
    """The runs that another command makes just before the first one's job starts."""
    others, run_one = [], api.run_one

    def first(*arguments):
        monkeypatch.setattr(api, "run_one", run_one)
        others.append(cli(*words))
        return run_one(*arguments)

    monkeypatch.setattr(api, "run_one", first)
    return others


@pytest.mark.parametrize(
    ("job", "more", "status"),
    [("estimate", ["--seed", 2], 2), ("estimate", [], 0), ("complexity", [], 0)],
)
def test_a_second_run_into_a_folder_is_refused_if_a_result_would_be_lost(
    job, more, status, monkeypatch
):
    others = meanwhile(monkeypatch, job, write_config(), *QUICK, *more)
    assert cli("estimate", "case.yaml", *QUICK).exit_code == 0
    assert others[0].exit_code == status
    assert ("another estimate is running" in others[0].stderr) == bool(status)
    assert not list(Path("results/case").glob(".*"))


def test_without_locks_the_other_runs_result_is_kept(monkeypatch):
    def refuse(*_arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    meanwhile(monkeypatch, "estimate", write_config(), *QUICK, "--seed", 2)
    assert "was kept as" in cli("estimate", "case.yaml", *QUICK).stderr
    kept = sorted(Path("results/case").glob("estimate.json*"))
    assert [json.loads(path.read_text())["seed"] for path in kept] == [1, 2]


def test_an_old_figure_beside_a_new_result_is_named():
    assert "earlier run" not in cli("estimate", write_config(), *QUICK).stderr
    Path("results/case/estimate.png").touch()
    assert "not redrawn: results/case/estimate.png" in cli("estimate", "case.yaml", *QUICK).stderr


@pytest.mark.parametrize("fault", ["tolerance", "checkpoint", "figure"])
def test_a_fault_of_the_second_config_is_found_before_the_first_runs(fault, drawn):
    configs = write_config(tolerances=0.01), write_config("b.yaml", tolerances=0.01)
    if fault == "tolerance":
        write_config("b.yaml")
    elif fault == "checkpoint":
        cli("estimate", write_config("c.yaml", GBM | {"T": 9}), *QUICK, "--out", "results/b")
    else:
        Path("results/b/estimate.png").mkdir(parents=True)
    drawn.clear()
    assert cli("estimate", *configs, "--resume").exit_code == 2
    assert not drawn
