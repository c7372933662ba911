"""A user's wait, against an earlier release that is installed beside this one.

It makes that release's checkout and environment in a temporary folder, unless `--release` names
one with a `.venv`. The two take turns, and each time is the best of its rounds.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .measuring import print_header, print_row, verdict

_RELEASE = "a7b5ef9"
_ROOT = Path(__file__).parents[1]

_HESTON = {"name": "heston", "x0": 100, "v0": 0.03, "rho": -0.7, "kappa": 1.5, "xi": 0.8}
_HESTON |= {"theta": 0.05, "T": 1}
_DIGITAL = {"model": _HESTON, "quantity": {"name": "digital", "strike": 100}}
_README = _DIGITAL | {"sweep": {"quantity.strike": [80, 100, 120]}}
_OWN_BARRIER = {
    "model": {
        "name": "sde",
        "T": 1,
        "states": {"S": 100, "y": -1.6},
        "drift": {"S": "0.02*S", "y": "2*(-1.6 - y)"},
        "diffusion": {"S": "exp(y)*S", "y": 0.5},
        "noise": "independent",
        "correlation": [[1, -0.5], [-0.5, 1]],
    },
    "quantity": {"name": "expectation", "of": "max(S - 100, 0)*(running_max(S) < 130)"},
}
_LOOSE = """
import json, statistics, sys, time, mlmc_cli
config, moves = json.loads(sys.argv[1]), float(sys.argv[2])
def seconds(seed):
    model = config["model"] | {"T": 1 + moves * seed}
    experiment = mlmc_cli.build_experiment(config | {"seed": seed, "model": model})
    started = time.perf_counter()
    mlmc_cli.estimate(experiment, 1e-2)
    return time.perf_counter() - started
print(statistics.median([seconds(seed) for seed in range(25)][5:]))
"""


class _Install(NamedTuple):
    checkout: Path
    python: Path
    folder: Path
    """For its cache and its results."""

    def run(self, *words: Any, where: Path | None = None) -> str:
        settings = os.environ | {"MLMC_SMOOTH_CACHE": str(self.folder / "cache")}
        settings.pop("PYTHONDONTWRITEBYTECODE", None)
        command = [str(word) for word in words]
        done = subprocess.run(
            command, cwd=where or self.folder, env=settings, capture_output=True, text=True
        )
        if done.returncode:
            sys.exit(f"{done.stdout}{done.stderr}This failed: {' '.join(command)}")
        return done.stdout

    def seconds(self, *words: Any, where: Path | None = None) -> float:
        started = time.perf_counter()
        self.run(*words, where=where)
        return time.perf_counter() - started

    def estimate(self, config: dict[str, Any], tol: float, *options: str) -> float:
        (path := self.folder / "config.json").write_text(json.dumps(config))
        return self.seconds(self.python, "-m", "mlmc_cli", "estimate", path, "--tol", tol, *options)

    def forget(self) -> None:
        shutil.rmtree(self.folder / "cache", ignore_errors=True)


def _first_runs(install: _Install) -> list[float]:
    install.forget()
    with_figure = install.estimate(_README, 1e-4)
    install.forget()
    first = install.estimate(_DIGITAL, 1e-3, "--no-plot")
    return [with_figure, first, install.estimate(_OWN_BARRIER, 5e-2, "--no-plot")]


def _later_runs(install: _Install) -> list[float]:
    loose = (
        install.run(install.python, "-c", _LOOSE, json.dumps(_DIGITAL), moves)
        for moves in (0, 1e-3)
    )
    return [install.estimate(_DIGITAL, 1e-2, "--no-plot"), *map(float, loose)]


def _tests(install: _Install) -> list[float]:
    install.forget()
    environment = f"VENV={install.python.parents[1]}"
    return [install.seconds("make", "test", environment, where=install.checkout)]


def _compare(
    installs: Sequence[_Install],
    measure: Callable[[_Install], list[float]],
    rounds: int,
    targets: dict[str, float],
) -> None:
    timings = [[measure(install) for install in installs] for _ in range(rounds)]
    for row, (name, target) in enumerate(targets.items()):
        before, now = (min(turn[side][row] for turn in timings) for side in (0, 1))
        cells = f"{before:.3g} s", f"{now:.3g} s", f"{before / now:.1f}×", f"{target}×"
        print_row(name, *cells, verdict(before >= target * now))


def _installed_release(folder: Path) -> Path:
    subprocess.run(["git", "clone", "--quiet", _ROOT, folder], check=True)
    subprocess.run(["git", "checkout", "--quiet", _RELEASE], cwd=folder, check=True)
    make = ["make", "--silent", f"PYTHON={sys.executable}", "VENV=.venv", ".venv/installed-dev"]
    subprocess.run(make, cwd=folder, check=True)
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, metavar="CHECKOUT")
    parser.add_argument("--no-tests", action="store_true", help="skip the row that takes minutes")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        release = (options.release or _installed_release(Path(scratch, "release"))).absolute()
        installs = (
            _Install(release, release / ".venv/bin/python", Path(scratch, "before")),
            _Install(_ROOT, Path(sys.executable), Path(scratch, "now")),
        )
        for install in installs:  # so that neither is charged for bytecode or for finding fonts
            install.folder.mkdir()
            install.estimate(_README, 1e-2)
            if not options.no_tests:
                venv = install.python.parents[1]
                install.run("make", f"VENV={venv}", venv / "installed-dev", where=install.checkout)
        print_header("run", _RELEASE, "now", "faster by", "target", "")
        first = {
            "the README's example with its figure, empty cache": 5.0,
            "a Heston digital, empty cache": 5.0,
            "then a barrier under a two-state model of one's own": 6.0,
        }
        _compare(installs, _first_runs, 3, first)
        later = {
            "a warm run without a figure": 2.0,
            "an estimate at a loose TOL, in process": 3.0,
            "the same, with new parameters each time": 3.0,
        }
        _compare(installs, _later_runs, 9, later)
        if not options.no_tests:
            _compare(installs, _tests, 1, {"`make test`, empty cache": 2.0})


if __name__ == "__main__":
    main()
