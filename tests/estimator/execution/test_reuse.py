"""Real checkpoints of earlier versions: their samples are reused, or the run says why not.

Each saved folder holds a config, a checkpoint, and the result of that version's unbroken run.
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from support import SAVED, TEXTBOOK, cli, cli_json, steps_in, write_config

from mlmc_cli.estimator.execution import checkpoint
from mlmc_cli.estimator.execution.checkpoint_format import decode, encode
from mlmc_cli.estimator.execution.ledger import Key
from mlmc_cli.estimator.execution.rounded_keys import up_to_rounding
from mlmc_cli.estimator.pilots.paths import plain_paths
from mlmc_cli.estimator.sampling.sampler import Accuracy, Integrand, LevelSampler

FOLDERS = {folder.name: folder for folder in sorted(SAVED.glob("*/checkpoints/*"))}
PINNED = [name for name in FOLDERS if name != "defaults"]
FINISHED = [name for name in PINNED if name != "unfinished"]
NOTICE = "cannot be reused"


def checkpoint_of(name):
    (path,) = FOLDERS[name].glob("*.checkpoint")
    return path


def run(name, *words):
    """In the present folder; returns the result and stderr."""
    job, config = checkpoint_of(name).stem, FOLDERS[name] / "config.yaml"
    finished = cli(job, config, "--out", ".", "--json", "--no-plot", *words)
    assert finished.exit_code == 0, finished.stderr
    return json.loads(finished.stdout), finished.stderr


def resume(name):
    shutil.copy(checkpoint_of(name), ".")
    return run(name, "--resume")


def counted(tasks):
    return [task for task in tasks if not task.sampler.pilot]


def assert_as_saved(result, name):
    """Other processors may round differently."""
    saved = json.loads(checkpoint_of(name).with_suffix(".json").read_text())
    for new, old in zip(result.get("runs", [result]), saved.get("runs", [saved]), strict=True):
        assert new["estimate"] == pytest.approx(old["estimate"], rel=1e-9)
        assert [e["samples"] for e in new["levels"]] == [e["samples"] for e in old["levels"]]


@pytest.mark.parametrize("name", PINNED)
def test_the_papers_method_keeps_its_digits(name):
    assert_as_saved(run(name)[0], name)


@pytest.mark.parametrize("name", FINISHED)
def test_a_finished_run_draws_no_sample_again(name, drawn):
    result, notices = resume(name)
    assert_as_saved(result, name)
    assert not counted(drawn)
    assert NOTICE not in notices
    assert not list(Path().glob("*.1"))


@pytest.mark.parametrize("folder", sorted(SAVED.glob("*/earlier_methods/*")), ids=lambda f: f.name)
def test_a_run_keeps_the_method_that_it_was_begun_with(folder, drawn):
    """A fresh one has Black's formula, a control variate or retimed noise."""
    words = "estimate", folder / "config.yaml", "--out", "."
    saved = json.loads((folder / "estimate.json").read_text())["estimate"]
    shutil.copy(folder / "estimate.checkpoint", ".")
    assert cli_json(*words, "--resume")["estimate"] == pytest.approx(saved, rel=1e-9)
    assert not counted(drawn)
    assert cli_json(*words)["estimate"] != pytest.approx(saved, rel=1e-9)


def test_an_unfinished_run_draws_only_what_is_missing(drawn):
    samples = decode(checkpoint_of("unfinished").read_bytes()).samples
    result, notices = resume("unfinished")
    assert_as_saved(result, "unfinished")
    assert NOTICE not in notices
    resumed = steps_in(counted(drawn))
    run("unfinished")
    unbroken = steps_in(counted(drawn)) - resumed
    levels = [(json.loads(key.level).split(), m) for key, m in samples.items()]
    saved = sum(m.blocks * int(words[0]) for words, m in levels if words[-3] == "0")  # no pilot
    assert 0 < resumed <= unbroken - saved


def test_a_run_with_the_defaults_resumes_and_loses_nothing_in_silence(drawn):
    result, notices = resume("defaults")
    assert result["converged"]
    assert abs(result["estimate"] - result["reference"]) < 4 * result["tol"]
    assert not counted(drawn) or NOTICE in notices


def test_samples_are_reused_though_the_pilots_have_changed(drawn, monkeypatch):
    monkeypatch.setattr(plain_paths, "_BLOCKS", 7)  # other spreads, which format 1 had in its keys
    monkeypatch.setattr(checkpoint, "INTERVAL_SECONDS", 0)
    result, notices = resume("joint_density")
    assert_as_saved(result, "joint_density")
    assert drawn
    assert not counted(drawn)
    assert NOTICE not in notices


def test_a_key_that_is_newer_than_the_checkpoint_counts_at_its_default(drawn):
    content = decode(checkpoint_of("curve").read_bytes())
    del content.identity["extrapolation"], content.identity["model"]["mu"]
    Path("estimate.checkpoint").write_text(encode(content))
    assert (
        "extrapolation was auto"
        in cli(
            "estimate",
            FOLDERS["curve"] / "config.yaml",
            "--out=.",
            "--resume",
            "--set=extrapolation=none",
        ).stderr
    )
    run("curve", "--resume")
    assert not counted(drawn)


@pytest.mark.parametrize("name", ["unfinished", "curve"])
@pytest.mark.parametrize("kind", [Integrand, LevelSampler, Accuracy])
def test_samples_that_cannot_be_reused_are_named_once_and_kept(name, kind, monkeypatch):
    describe = kind.description
    monkeypatch.setattr(kind, "description", lambda self: describe(self) | {"later": "feature"})
    result, notices = resume(name)
    assert_as_saved(result, name)
    assert f"100% of the work in estimate.checkpoint {NOTICE}" in notices
    assert "kept as estimate.checkpoint.1" in notices
    assert Path("estimate.checkpoint.1").read_bytes() == checkpoint_of(name).read_bytes()

    assert NOTICE not in run(name, "--resume", "--tol", result["tol"] / 1.1)[1]
    assert not Path("estimate.checkpoint.2").exists()


def test_a_long_run_says_so_before_it_first_overwrites_the_file(monkeypatch):
    content = decode(checkpoint_of("unfinished").read_bytes())
    other = replace(content.old_naming, is_curve=True)
    Path("estimate.checkpoint").write_text(before := encode(replace(content, old_naming=other)))
    monkeypatch.setattr(checkpoint, "INTERVAL_SECONDS", 0)
    monkeypatch.setattr(checkpoint, "_BENEFIT_OF_DOUBT", 1e7)
    written, write = [], checkpoint.write_atomically
    monkeypatch.setattr(checkpoint, "write_atomically", lambda *a: written.append(a) or write(*a))
    run("unfinished", "--resume")
    assert written[0] == (Path("estimate.checkpoint.1"), before.encode())
    assert not decode(written[1][1].encode()).finished


def test_a_looser_tolerance_leaves_the_tighter_runs_samples_usable(drawn):
    words = ["estimate", write_config(**TEXTBOOK), "--no-plot", "--resume", "--tol"]
    assert cli(*words, 2e-4).exit_code == 0
    assert NOTICE in cli(*words, 3e-3).stderr
    drawn.clear()
    assert cli(*words, 2e-4).exit_code == 0
    assert not drawn


RELEASED = sorted(SAVED.glob("format-2/rounding/*"))


@pytest.mark.parametrize("folder", RELEASED, ids=lambda folder: folder.name)
def test_samples_are_reused_though_the_pilots_round_otherwise(folder, drawn):
    """A window's width differs in its last digits; a base is decided by a tie, either way."""
    shutil.copy(folder / "estimate.checkpoint", ".")
    resumed = cli("estimate", folder / "config.yaml", "--out=.", "--resume", "--json", "--no-plot")
    result = json.loads(resumed.stdout)
    assert NOTICE not in resumed.stderr
    assert result["estimate"] == json.loads((folder / "estimate.json").read_text())["estimate"]
    assert not counted(drawn)


@pytest.mark.parametrize("name", ["clipped_put", "forcing"])
def test_samples_that_a_release_drew_by_a_step_since_mended_are_not_reused(name):
    folder = SAVED / "format-2/mended" / name
    shutil.copy(folder / "estimate.checkpoint", ".")
    words = ["estimate", folder / "config.yaml", "--out", ".", "--no-plot", "--json"]
    resumed = cli(*words, "--resume")
    assert NOTICE in resumed.stderr
    assert json.loads(resumed.stdout)["estimate"] == json.loads(cli(*words).stdout)["estimate"]


def test_a_window_that_differs_by_more_than_rounding_is_another():
    def key(scale):
        return Key("", json.dumps({"scales": [scale], "seed": 1}), "level", 0, 1)

    saved_as = up_to_rounding([key(0.1)])
    assert saved_as(key(0.1 + 1e-12)) == key(0.1)
    assert saved_as(key(0.1001)) == key(0.1001)
