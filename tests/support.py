"""Problems and ways to run them that many tests share."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from click.testing import CliRunner
from scipy import stats

import mlmc_cli
from mlmc_cli.cli import main

ROOT = Path(__file__).parents[1]
CONFIGS, SAVED = ROOT / "configs", ROOT / "tests/saved"
COMMAND = [sys.executable, "-m", "mlmc_cli"]


def command_with(module, **constants):
    """The same, with other constants in a module of `execution`."""
    change = f"from mlmc_cli.estimator.execution import {module} as m; vars(m).update({constants})"
    return [sys.executable, "-c", f"{change}; from mlmc_cli.cli import main; main()"]


SAVING_OFTEN = command_with("checkpoint", INTERVAL_SECONDS=0.1)  # so a short run has one too

GBM = {"name": "gbm", "x0": 100, "mu": 0.03, "sigma": 0.25, "T": 1.5}
HESTON = {"name": "heston", "x0": 1, "v0": 0.04, "mu": 0.02, "rho": -0.7, "zeta": 2, "xi": 0.2}
HESTON |= {"theta": 0.05, "T": 1}
MARKET = {"name": "heston", "x0": 100, "v0": 0.03, "zeta": 1.5, "theta": 0.05, "xi": 0.8, "T": 1}
MARKET |= {"rho": -0.7}
LOGNORMAL_JUMPS = {"jump_rate": 1, "jump_mean": -0.1, "jump_sigma": 0.15}
MERTON = {"name": "merton", "x0": 100, "mu": 0.02, "sigma": 0.2, "T": 1, **LOGNORMAL_JUMPS}
BATES = MARKET | {"name": "bates", **LOGNORMAL_JUMPS}
KOU = {"name": "kou", "x0": 100, "mu": 0.02, "sigma": 0.2, "T": 1, "jump_rate": 2, "p": 0.4}
KOU |= {"eta1": 10, "eta2": 5}
HYBRID = {  # Heston–Hull–White: the discounted asset, the discount factor, the variance, the rate
    "name": "sde",
    "T": 1,
    "states": {"Y": 1, "D": 1, "v": 0.04, "r": 0.03},
    "drift": {"Y": 0, "D": "-r*D", "v": "0.5*(0.04 - v)", "r": "0.5*(0.03 - r)"},
    "diffusion": {"Y": "sqrt(v)*Y", "D": 0, "v": "0.5*sqrt(v)", "r": 0.05},
    "noise": "independent",
    "correlation": [[1, -0.5, 0.3], [-0.5, 1, 0], [0.3, 0, 1]],
}
DIGITAL = {"name": "digital", "strike": 110}
PAIR = GBM | {"x0": [100, 100], "correlation": [[1, 0.4], [0.4, 1]]}
SPREAD = {"name": "digital", "strike": 0, "weights": [1, -1]}
AT_THE_MONEY = {"name": "digital", "strike": 1}
REVERTING = {
    "name": "sde",
    "T": 20,
    "states": {"x": 0},
    "drift": {"x": "-x"},
    "diffusion": {"x": 1},
}
TWINS = {"name": "gbm", "x0": [100, 100], "sigma": 0.2, "T": 1}
# The laws of REVERTING at its end, and of either twin.
SETTLED, TWIN = stats.norm(0, 0.5**0.5), stats.lognorm(0.2, scale=100 * np.exp(-0.02))
BENT = {"name": "density", "of": "x + (x - 100)^3 / 50", "at": 4000}  # Newton needs many steps
TEXTBOOK = {"direction": "independent", "sampler": "random", "base_steps": 1}


def experiment(model=GBM, quantity=DIGITAL, scheme="euler", **settings):
    """Most tests are about levels, of which the default scheme would leave GBM only one."""
    config = {"model": model, "quantity": quantity, "scheme": scheme, **settings}
    return mlmc_cli.build_experiment(config)


def by_euler(asked, **settings):
    return asked.with_overrides({"scheme": "euler", **settings})


def sde(start, drift, diffusion, **more):
    equation = {"drift": {"x": drift}, "diffusion": {"x": diffusion}}
    return {"name": "sde", "T": 1, "states": {"x": start}, **equation, **more}


def system(drift, diffusion, horizon=1, start=None, **more):
    states = dict.fromkeys(drift, 0) | (start or {})
    equations = {"drift": drift, "diffusion": diffusion}
    return {"name": "sde", "T": horizon, "states": states, **equations, **more}


def jump(when, to, **draw):
    """`when` is a rate or a list of times, and `to` the new x, or the new values by state."""
    timing = {"at" if isinstance(when, list) else "rate": when}
    return timing | {"draw": draw, "to": to if isinstance(to, dict) else {"x": to}}


def sabr(beta, rho, nu=0.3):
    noise = {"x": f"a*x^{beta}", "a": f"{nu}*a"}
    model = system({"x": 0, "a": 0}, noise, 5, {"x": 1, "a": 0.5}, noise="independent")
    return model | {"correlation": [[1, rho], [rho, 1]]}


def event(phi, **more):
    return {"name": "probability", "phi": phi, **more}


def density(at, **more):
    return {"name": "density", "at": at, **more}


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def assert_says_so(result, exact):
    """Not converged, with an error bar that is known and covers the truth."""
    assert not result.converged
    assert abs(result.estimate - exact) <= result.half_width < np.inf


def assert_meets(result, exact=None):
    """Converged, and within the bias and four standard errors of the truth."""
    exact = result.reference if exact is None else exact
    errors = result.pointwise or result
    assert result.converged, result.warnings
    assert np.all(np.array(errors.rmse) <= errors.tol)
    bound = np.array(errors.bias) + 4 * np.array(errors.standard_error)
    assert np.all(np.abs(np.array(result.estimate) - exact) <= bound)


def digits(result):
    """All of a result's JSON but its timings."""
    if isinstance(result, dict):
        return {key: digits(value) for key, value in result.items() if key != "seconds"}
    return list(map(digits, result)) if isinstance(result, list) else result


def steps_in(tasks):
    return sum(len(task.blocks) * task.sampler.steps for task in tasks)


def cli(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def cli_json(*arguments, status=0):
    run = cli(*arguments, "--json", "--no-plot")
    assert run.exit_code == status, run.stderr
    return json.loads(run.stdout, parse_constant=lambda word: {}[word])


def start(*arguments, command=COMMAND, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*command, *map(str, arguments)], **pipes, **options)


def write_config(name="case.yaml", model=GBM, quantity=DIGITAL, scheme="euler", **settings):
    config = {"model": model, "quantity": quantity, "scheme": scheme, **settings}
    Path(name).write_text(json.dumps(config))
    return name
