"""A real scheduler and worker processes, on loopback."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import distributed
import pytest
from support import (
    HESTON,
    ROOT,
    SAVING_OFTEN,
    TEXTBOOK,
    TWINS,
    cli,
    cli_json,
    digits,
    event,
    start,
    write_config,
)

AT_THE_MONEY = {"model": HESTON, "quantity": {"name": "digital", "strike": 1}}


@pytest.fixture
def cluster():
    """A scheduler's client, and a function that adds a worker process."""
    workers = []
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=0, **options) as local,
        distributed.Client(local) as client,
    ):

        def add_worker(folder="."):
            command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
            command += ["--nthreads=1", "--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
            command += ["--dashboard-address=127.0.0.1:0"]
            workers.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
            client.wait_for_workers(len(workers), timeout=60)
            return workers[-1]

        yield client, add_worker
        for worker in workers:
            worker.kill()
            worker.wait()


@pytest.mark.parametrize(
    ("config", "tol"),
    [
        (AT_THE_MONEY, 2e-4),
        ({"model": TWINS, "quantity": event("max(x1, x2) - 210")}, 5e-6),
        (
            {
                "quantity": {
                    "name": "expectation",
                    "of": "max(x - 100, 0) * (running_max(x) < 125)",
                    "discount": 0.03,
                }
            },
            0.05,
        ),
    ],
    ids=["heston", "tilted", "barrier"],
)
def test_a_local_cluster_gives_the_digits_of_threads(config, tol):
    words = ["estimate", write_config(**config), "--tol", tol, "--workers", 2]
    output, complaint = start(*words, "--scheduler", "local", "--json", "--no-plot").communicate()
    assert complaint == ""
    assert digits(json.loads(output)) == digits(cli_json(*words))


def test_a_worker_killed_in_mid_run_changes_no_digit(cluster):
    client, add_worker = cluster
    victim, _ = add_worker(), add_worker()
    words = ["convergence", write_config(**AT_THE_MONEY, **TEXTBOOK, samples=800_000)]
    options = ["--scheduler", client.scheduler.address, "--json", "--no-plot"]
    process = start(*words, *options, command=SAVING_OFTEN)
    while not Path("results/case/convergence.checkpoint").exists() or not all(
        client.processing().values()
    ):
        assert process.poll() is None, process.communicate()
        time.sleep(0.02)
    os.kill(victim.pid, signal.SIGKILL)
    assert digits(json.loads(process.communicate()[0])) == digits(cli_json(*words))


def test_a_worker_with_another_version_is_named(cluster):
    client, add_worker = cluster
    shutil.copytree(ROOT / "mlmc_cli", "elsewhere/mlmc_cli")
    Path("elsewhere/mlmc_cli/version.py").write_text('__version__ = "0.0.7"\n')
    add_worker("elsewhere")
    run = cli("estimate", write_config(), "--tol", 1e-2, "--scheduler", client.scheduler.address)
    assert run.exit_code == 2
    assert "has mlmc-smooth 0.0.7" in run.stderr


def test_an_unreachable_scheduler_is_a_clear_error():
    with socket.socket() as ours:  # bound, so that nothing else can listen there
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        process = start("estimate", write_config(), "--tol", 1e-2, "--scheduler", address)
        _, complaint = process.communicate(timeout=60)
    assert process.returncode == 2
    assert complaint.startswith(f"cannot reach a Dask scheduler at {address}")
    assert "Traceback" not in complaint
