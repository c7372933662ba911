"""A sweep of 50 Heston digital strikes against one of them, each as a whole command."""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from .measuring import interleaved, print_header, print_row, verdict
from .problems import DEFAULTS, shipped

_TARGET, _ROUNDS = 5, 3
_STRIKES = "--sweep", "quantity.strike={start: 76, stop: 125, points: 50}"
_MARKET = {"model": shipped("strike_by_maturity").to_config()["model"] | {"T": 1}}
_CASES = {
    "the paper's model": shipped("heston_digital", DEFAULTS),
    "the same, by the paper's method": shipped("heston_digital"),
    "far from Feller": shipped("heston_digital", DEFAULTS | _MARKET),
}


def main() -> None:
    print_header("all cores", "figures", "one strike", "50 strikes", "ratio", "target", "")
    with tempfile.TemporaryDirectory() as folder:
        # Without bytecode, start-up would be slower than a user's, and flatter the ratio.
        environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
        run = partial(subprocess.run, cwd=folder, env=environment, check=True, capture_output=True)
        for name, experiment in _CASES.items():
            Path(folder, "case.json").write_text(json.dumps(experiment.to_config()))
            for more in ([], ["--no-plot"]):
                command = [
                    sys.executable,
                    "-m",
                    "mlmc_cli",
                    "estimate",
                    "case.json",
                    "--tol",
                    "1e-3",
                    *more,
                ]
                run([*command, *_STRIKES])  # compiles
                one, many = interleaved(
                    [partial(run, command), partial(run, [*command, *_STRIKES])], _ROUNDS
                )
                times = f"{one:.1f} s", f"{many:.1f} s", f"{many / one:.1f}×"
                print_row(
                    name,
                    "no" if more else "yes",
                    *times,
                    f"{_TARGET}×",
                    verdict(many <= _TARGET * one),
                )


if __name__ == "__main__":
    main()
