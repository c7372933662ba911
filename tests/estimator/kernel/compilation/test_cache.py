import json
import os
from pathlib import Path

from support import GBM, start, write_config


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

    for index, path in enumerate(
        sorted([*cache.glob("*/sweep_*/**/*.*"), *cache.glob("*/probe_evaluate/**/*.*")])
    ):
        content = path.read_bytes()
        path.write_bytes(
            content[: len(content) // 2] if index % 2 else content.replace(b"\1", b"\2")
        )
    assert answer(run(cache)) == first


def test_an_unwritable_cache_and_home_only_cost_time(tmp_path):
    (blocked := tmp_path / "a file").touch()
    assert 0 < answer(run(blocked / "cache", HOME=str(blocked))) < 1
