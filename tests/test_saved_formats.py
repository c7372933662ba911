"""Files of earlier versions, which every later one must open. Never rewrite them."""

import json
import shutil
from pathlib import Path

import pytest
from support import ROOT, assert_meets, cli

import mlmc_cli
from mlmc_cli.estimator.execution.checkpoint import Checkpoint
from mlmc_cli.report.storage import to_json

VERSIONS = sorted((ROOT / "tests/saved").iterdir())


def holds_all_of(new, old):
    if isinstance(old, dict):
        return all(key == "format_version" or holds_all_of(new[key], old[key]) for key in old)
    return (
        all(map(holds_all_of, new, old)) and len(new) == len(old)
        if isinstance(old, list)
        else new == old
    )


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
@pytest.mark.parametrize("kind", ["estimate", "convergence", "complexity"])
def test_results_open_whole(folder, kind):
    path = folder / f"{kind}.json"
    result = mlmc_cli.load_result(path)
    assert holds_all_of(json.loads(to_json(result)), json.loads(path.read_text()))
    assert holds_all_of(mlmc_cli.build_experiment(result.config).to_config(), result.config)
    assert cli("plot", path, "--out", ".").exit_code == 0


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_checkpoints_open_whole_and_resume(folder):
    path = Path(shutil.copy(folder / "estimate.checkpoint", "."))
    saved = json.loads(path.read_text())
    checkpoint = Checkpoint(path, saved["identity"])
    checkpoint.load()
    assert len(checkpoint.ledger.moments) == len(saved["moments"])
    counts = {moments.samples for moments in checkpoint.ledger.moments.values()}
    assert 512 in counts
    execution = mlmc_cli.Execution(checkpoint=path, resume=True)
    experiment = mlmc_cli.load_experiment(folder / "config.yaml")
    assert_meets(mlmc_cli.estimate(experiment, 1e-3, execution=execution))


def test_a_result_of_a_newer_version_is_refused():
    newer = json.loads((VERSIONS[0] / "estimate.json").read_text()) | {"format_version": 99}
    Path("newer.json").write_text(json.dumps(newer))
    with pytest.raises(mlmc_cli.ResultError, match="upgrade"):
        mlmc_cli.load_result("newer.json")
