"""The commands and their help."""

import json
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from ..version import __version__
from . import examples
from .exits import Guarded
from .options import (
    PATH,
    ManyTolerances,
    PositiveNumbers,
    job_options,
    max_seconds_option,
    no_plot_option,
    one_scheduler,
    run_options,
    seed_option,
    set_option,
    with_seed,
)

_DEFAULT_EXAMPLE = "gbm_digital"


@click.group(
    "mlmc-smooth",
    cls=Guarded,
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="mlmc-smooth", message="%(prog)s %(version)s")
def main() -> None:
    """Probabilities, prices and densities of SDEs, by multilevel Monte Carlo with numerical
    smoothing.

    \b
    Examples:
      mlmc-smooth init heston_digital
      mlmc-smooth convergence heston_digital.yaml
      mlmc-smooth estimate heston_digital.yaml --tol 1e-4

    Exit status: 0 done, 2 bad config or usage, 3 tolerance not reached, 130 interrupted.
    """


@main.command()
@click.argument("configs", metavar="CONFIG...", nargs=-1, required=True, type=PATH)
@job_options
def convergence(configs: Sequence[Path], **options: Any) -> None:
    """Measure the rates alpha, beta, gamma and the kurtosis.

    Draws the config's `samples` on every level up to `levels`.

    \b
    Examples:
      mlmc-smooth convergence configs/gbm_digital.yaml
      mlmc-smooth convergence a.yaml b.yaml --set levels=10 --set samples=1e6
      mlmc-smooth convergence my.yaml --sweep scheme=euler,milstein
    """
    from ..api.jobs import Convergence
    from .jobs import Batch

    Batch(Convergence(), **options).run(configs)


@main.command(cls=ManyTolerances)
@click.argument("configs", metavar="[CONFIG]...", nargs=-1, type=PATH)
@click.option(
    "--tol",
    type=PositiveNumbers(several=True),
    multiple=True,
    help="The RMSE targets; by default the config's tolerances.",
)
@max_seconds_option
@job_options
def complexity(
    configs: Sequence[Path],
    tol: Sequence[Sequence[float]],
    max_seconds: float | None,
    **options: Any,
) -> None:
    """Measure how the cost grows as the tolerance falls.

    Runs one estimate per tolerance. Without a config, runs the bundled gbm_digital.

    \b
    Examples:
      mlmc-smooth complexity --tol 1e-2 --tol 1e-3 --tol 1e-4
      mlmc-smooth complexity a.yaml b.yaml --tol 1e-3,3e-4,1e-4
    """
    from ..api.jobs import Complexity
    from .jobs import Batch

    if not configs:
        click.echo(f"No config given, so this runs the bundled {_DEFAULT_EXAMPLE}.", err=True)
    tolerances = [value for group in tol for value in group]
    batch = Batch(Complexity(tolerances, max_seconds), **options)
    batch.run(configs or [examples.bundled()[_DEFAULT_EXAMPLE]])


@main.command(cls=ManyTolerances)
@click.argument("configs", metavar="CONFIG...", nargs=-1, required=True, type=PATH)
@click.option(
    "--tol",
    type=PositiveNumbers(),
    multiple=True,
    help="The RMSE target; by default the smallest of the config's tolerances.",
)
@click.option(
    "--rel-tol",
    type=PositiveNumbers(),
    help="The RMSE target as a fraction of the answer. With --tol, the looser one is met.",
)
@max_seconds_option
@job_options
def estimate(
    configs: Sequence[Path],
    tol: Sequence[float],
    rel_tol: float | None,
    max_seconds: float | None,
    **options: Any,
) -> None:
    """Compute one answer with its error.

    \b
    Examples:
      mlmc-smooth estimate configs/heston_digital.yaml --tol 1e-4
      mlmc-smooth estimate rare_event.yaml --rel-tol 1e-3 --max-seconds 60
      mlmc-smooth estimate my.yaml --tol 1e-6 --resume
      mlmc-smooth estimate my.yaml --tol 1e-3 --set quantity.sensitivity=all
      mlmc-smooth estimate my.yaml --tol 1e-4 --sweep model.T=0.5,1,2
    """
    from ..api.jobs import Estimate
    from .jobs import Batch

    if len(set(tol)) > 1:
        raise click.UsageError("estimate takes one --tol; for several, run complexity")
    Batch(Estimate(min(tol, default=None), rel_tol, max_seconds), **options).run(configs)


@main.command()
@click.argument("configs", metavar="CONFIG...", nargs=-1, required=True, type=PATH)
@click.option(
    "--tol",
    type=PositiveNumbers(),
    help="The share of a standard error that the simulation may add; by default 0.025.",
)
@max_seconds_option
@set_option
@run_options
def fit(
    configs: Sequence[Path], tol: float | None, max_seconds: float | None, **given: Any
) -> None:
    """Fit a model's parameters to data, by maximum likelihood.

    With a `prior`, also their posterior. The fitted model is written as fitted.yaml.

    \b
    Examples:
      mlmc-smooth init short_rate
      mlmc-smooth fit short_rate.yaml
      mlmc-smooth fit short_rate.yaml --set data.from=2010 --set "fit=[m, s]"
    """
    from ..api import Execution
    from ..api.fits import Fit
    from .fit import run_fits

    scheduler = one_scheduler(given["scheduler"], given["scheduler_file"])
    execution = Execution(workers=given["workers"], scheduler=scheduler, resume=given["resume"])
    job, overrides = (
        Fit(tol, max_seconds, not given["no_plot"]),
        with_seed(given["overrides"], given["seed"]),
    )
    run_fits(configs, job, overrides, given["out"], given["as_json"], execution)


@main.command()
@click.argument("config", type=PATH)
@click.option(
    "--paths", "count", type=int, default=5, metavar="N", help="How many to draw; by default 5."
)
@set_option
@seed_option
@click.option(
    "--out", type=PATH, metavar="DIR", help="Where to write; by default results/<config name>/."
)
@no_plot_option
def paths(
    config: Path,
    count: int,
    overrides: Sequence[str],
    seed: int | None,
    out: Path | None,
    no_plot: bool,
) -> None:
    """Draw sample paths and quantile bands over time.

    It shows whether the model is the one that you meant. The config needs no quantity.

    \b
    Examples:
      mlmc-smooth paths sabr.yaml
      mlmc-smooth paths sabr.yaml --set model.T=5 --paths 10
    """
    from .paths import show_paths

    show_paths(config, with_seed(overrides, seed), count, out, no_plot)


@main.command()
@click.argument("results", metavar="RESULT.json...", nargs=-1, required=True, type=PATH)
@click.option(
    "--out", type=PATH, metavar="DIR", help="Where to write; by default beside each result."
)
@click.option(
    "--comparison",
    type=PATH,
    metavar="STEM",
    help="Draw only the comparison, as STEM.png and STEM.pdf.",
)
def plot(results: Sequence[Path], out: Path | None, comparison: Path | None) -> None:
    """Redraw figures from saved results.

    Several results of one kind are drawn in a comparison too. A file may hold a list of them, as
    sweep.json and the output of --json do.

    \b
    Examples:
      mlmc-smooth plot results/gbm_digital/convergence.json
      mlmc-smooth plot results/*/complexity.json --comparison figures/cost
    """
    from .saved import redraw

    redraw(results, out, comparison)


@main.command()
@click.argument("results", metavar="RESULT...", nargs=-1, required=True, type=PATH)
@click.option("--out", type=PATH, metavar="STEM", help="Write STEM.md, STEM.csv and STEM.tex too.")
@click.option("--title", default="", help="The table's caption.")
def table(results: Sequence[Path], out: Path | None, title: str) -> None:
    """Tabulate estimates, curves, rates and costs from saved results.

    A RESULT is a JSON file of one or more, or a folder that a job wrote to. Other files are
    skipped. A problem of the paper's gets the paper's figures beside it.

    \b
    Examples:
      mlmc-smooth table results/gbm_digital results/gbm_density --out rates
      mlmc-smooth table results/strike_by_maturity --out prices
    """
    from .saved import tabulate

    tabulate(results, out, title)


@main.command()
@click.argument("example", required=False, shell_complete=examples.complete)
@click.option("--out", type=PATH, help="The file or folder to write; by default EXAMPLE.yaml.")
@click.option("--force", is_flag=True, help="Replace a file that exists.")
def init(example: str | None, out: Path | None, force: bool) -> None:
    """List the bundled configs, or write one to start from.

    \b
    Examples:
      mlmc-smooth init
      mlmc-smooth init sabr --out my_model.yaml
    """
    if example is None:
        click.echo(examples.listing())
    else:
        path, *data = examples.write(example, out, force)
        job = "fit {}" if data else "estimate {} --rel-tol 1e-2"
        command, written = job.format(shlex.quote(str(path))), " and ".join(map(str, [path, *data]))
        click.echo(f"Wrote {written}. Edit it, or run it as it is:\n  mlmc-smooth {command}")


@main.command()
def schema() -> None:
    """Print the config's JSON Schema, for editors.

    \b
    Example:
      mlmc-smooth schema > mlmc-smooth.schema.json
    """
    from ..config.schema import json_schema

    click.echo(json.dumps(json_schema(), indent=2))
