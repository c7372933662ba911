"""Without an observer, what a user should hear of is a Python warning."""

from pathlib import Path

import pytest
from support import CONFIGS, experiment

import mlmc_cli

JOBS = {
    "estimate": lambda execution: mlmc_cli.estimate(experiment(), 1e-2, execution=execution),
    "sweep": lambda execution: mlmc_cli.sweep(
        experiment(), {"seed": [1, 2]}, tol=1e-2, execution=execution
    ),
    "fit": lambda execution: mlmc_cli.fit(
        CONFIGS / "fits/short_rate.yaml", profiles=False, execution=execution
    ),
}


@pytest.mark.parametrize("job", JOBS)
def test_a_missing_folder_is_made_and_a_missing_checkpoint_is_said(job):
    with pytest.warns(UserWarning, match="starts afresh"):
        JOBS[job](mlmc_cli.Execution(checkpoint="not/there/saved", resume=True))
    assert list(Path("not/there").rglob("saved"))


@pytest.mark.parametrize("job", JOBS)
def test_a_checkpoint_that_cannot_be_kept_is_said(job):
    Path("file").touch()
    with pytest.warns(UserWarning, match="be written"):
        JOBS[job](mlmc_cli.Execution(checkpoint="file/saved"))


def test_an_observer_hears_in_place_of_a_warning(recwarn):
    heard = []
    JOBS["estimate"](mlmc_cli.Execution(checkpoint="saved", resume=True, observer=heard.append))
    assert "starts afresh" in heard[0]
    assert not recwarn
