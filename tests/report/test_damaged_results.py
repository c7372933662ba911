import copy
import json
import random
from pathlib import Path

import pytest
from support import SAVED, cli

import mlmc_cli

FILES = {
    name: SAVED / f"format-1/{name}.json"
    for name in ("estimate", "convergence", "complexity", "plane/estimate")
} | {"curve": SAVED / "format-2/checkpoints/curve/estimate.json"}
GONE = object()


def edited(name, place, value):
    data = json.loads(FILES[name].read_text())
    *parents, last = place
    holder = data
    for key in parents:
        holder = holder[key]
    if value is GONE:
        del holder[last]
    else:
        holder[last] = copy.deepcopy(value)
    Path("r.json").write_text(json.dumps(data))
    return "r.json"


@pytest.mark.parametrize(
    ("name", "place", "value", "key"),
    [
        ("convergence", ["levels"], [], "levels"),
        ("complexity", ["runs"], [], "runs"),
        ("complexity", ["runs", 1, "levels"], [], "runs.1.levels"),
        ("estimate", ["config", "model", "name"], "rough_heston", "config.model.name"),
        ("estimate", ["config", "scheme"], GONE, "config.scheme"),
        ("estimate", ["format_version"], GONE, "format_version"),
        ("estimate", ["estimate"], "high", "estimate"),
        ("convergence", ["standard_errors", "beta"], GONE, "standard_errors.beta"),
        ("curve", ["half_width", 0], GONE, "half_width"),
        ("plane/estimate", ["pointwise", "grid", 0], GONE, "pointwise.grid"),
    ],
)
def test_the_file_and_the_key_are_named(name, place, value, key):
    for command in ("plot", "table"):
        run = cli(command, edited(name, place, value))
        assert (run.exit_code, run.stderr.startswith(f"r.json: {key}: ")) == (2, True)


def test_a_file_that_is_cut_short_is_named_with_its_line():
    Path("r.json").write_text("\n".join(FILES["estimate"].read_text().splitlines()[:20]))
    assert cli("plot", "r.json").stderr.startswith("r.json:20: ")


def places(data, place=()):
    """Of a list, the first and the last entry."""
    keys = data if isinstance(data, dict) else {0, len(data) - 1} & set(range(len(data)))
    for key in keys:
        yield (*place, key)
        if isinstance(data[key], dict | list):
            yield from places(data[key], (*place, key))


def edits(name):
    values = GONE, None, [], {}, "x", 0, -1, [1.0], 1e300
    return [(p, v) for p in places(json.loads(FILES[name].read_text())) for v in values]


def is_refused_or_shown(name, place, value):
    """Return whether it was refused."""
    try:
        result = mlmc_cli.load_result(edited(name, place, value))
    except mlmc_cli.ResultError:
        return True
    assert result._repr_html_() and result.records() and result.figure().axes
    return False


@pytest.mark.parametrize("name", FILES)
def test_any_edit_is_refused_or_does_no_harm(name):
    refused = [
        is_refused_or_shown(name, *each) for each in random.Random(1).sample(edits(name), 30)
    ]
    assert any(refused) and not all(refused)
