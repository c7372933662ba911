import errno
import fcntl
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock
from support import GBM, experiment, start, write_config

import mlmc_cli


def run(cache, *words, **environment):
    config = write_config(sampler="random") if not Path("case.yaml").exists() else "case.yaml"
    environment = os.environ | environment | {"MLMC_SMOOTH_CACHE": str(cache)}
    return start("estimate", config, "--tol", 1e-3, "--json", "--no-plot", *words, env=environment)


def answer(process):
    output, complaint = process.communicate()
    assert process.returncode == 0, complaint
    return json.loads(output)["estimate"]


def compiled(cache):
    return {path: path.stat().st_mtime_ns for path in cache.rglob("*.nb[ic]")}


def test_the_cache_survives_a_race_and_damage_and_needs_no_new_code_for_new_numbers(tmp_path):
    cache = tmp_path / "cache"
    first, second = map(answer, [run(cache), run(cache)])
    assert first == second

    before = compiled(cache)
    assert (
        answer(run(cache, "--set", f"model.sigma={GBM['sigma'] * 2}", "--set", "model.T=2"))
        != first
    )
    assert before and compiled(cache) == before
    # Windows allows 260 characters, with its own cache folder and Numba's name for a draft.
    windows = len(rf"C:\Users\{'u' * 20}\AppData\Local\mlmc-smooth\Cache") + len(".tmp.") + 16
    assert max(len(str(path)) for path in before) - len(str(cache)) + windows < 240

    for index, path in enumerate(
        sorted([*cache.glob("*/sweep_*/**/*.*"), *cache.glob("*/probe_evaluate/**/*.*")])
    ):
        content = path.read_bytes()
        path.write_bytes(
            content[: len(content) // 2] if index % 2 else content.replace(b"\1", b"\2")
        )
    assert answer(run(cache)) == first


def test_without_the_compiler_there_is_a_message():
    process = run(os.environ["MLMC_SMOOTH_CACHE"], NUMBA_DISABLE_JIT="1")
    assert process.communicate()[1].startswith("NUMBA_DISABLE_JIT is set")
    assert process.returncode == 2


@pytest.fixture
def fetch(tmp_path, monkeypatch):
    """Gets an array through a cache of its own, and says whether it had to be made."""
    monkeypatch.setenv("MLMC_SMOOTH_CACHE", str(tmp_path / "cache"))
    name = tmp_path.name

    def fetched():
        made = []
        array = folders.cached_array(name, lambda: made.append(1) or np.arange(3))
        assert array.tolist() == [0, 1, 2]
        return bool(made)

    return fetched


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_still_caches(code, fetch, monkeypatch):
    def refuse(*_arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    assert [fetch(), fetch()] == [True, False]
    assert list(Path("cache").glob("*/*.seal"))


def test_a_lock_that_is_never_released_is_not_waited_for(fetch, monkeypatch, tmp_path):
    fetch()
    monkeypatch.setattr(folders, "_PATIENCE", 0.1)
    with FileLock(next(Path("cache").iterdir()) / f"{tmp_path.name}.lock"):
        assert fetch()


def test_the_cache_may_be_deleted_between_two_calls(fetch):
    fetch()
    shutil.rmtree("cache")
    assert [fetch(), fetch()] == [True, False]


def test_a_stage_is_compiled_where_the_cache_cannot_be_written(tmp_path, monkeypatch):
    (blocked := tmp_path / "a file").touch()
    asked = experiment(sampler="random", smoothing="none")
    usual = mlmc_cli.estimate(asked, 1e-2).estimate
    monkeypatch.setenv("MLMC_SMOOTH_CACHE", str(blocked / "cache"))
    changed = asked.with_overrides({"quantity.of": "x + 0*sinh(x/1e3)^7"})
    assert mlmc_cli.estimate(changed, 1e-2).estimate == usual
    assert list(folders._private_root().glob("sweep_*"))
