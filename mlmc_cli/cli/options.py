"""Options that several commands share, and numbers as people type them."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

MAX_WORKERS = 1024
_NUMBERS = re.compile(r"[-+]?[\d.][-+\d.,_eE]*")
_DECIMAL_COMMA = re.compile(r"\d+,\d+([eE][-+]?\d+)?")

# Existence and permissions are checked where a file is opened, which can word the fault better.
PATH = click.Path(path_type=Path, readable=False)


class PositiveNumbers(click.ParamType):
    """One number, or with `several` a tuple of those between the commas."""

    name = "number"

    def __init__(self, several: bool = False) -> None:
        self.several = several

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from ..config.scalars import read_number

        is_list = self.several and not _DECIMAL_COMMA.fullmatch(value)
        try:
            numbers = tuple(map(read_number, value.strip(",").split(",") if is_list else [value]))
        except ValueError as error:
            self.fail(str(error), param, ctx)
        if min(numbers) <= 0:
            self.fail(f"{min(numbers):g} is out of range; use a value above 0", param, ctx)
        return numbers if self.several else numbers[0]


class ManyTolerances(click.Command):
    """Reads `--tol 1e-2 1e-3` as `--tol 1e-2 --tol 1e-3`; click's options have a fixed arity."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spread: list[str] = []
        for word in args:
            follows = spread[-2:-1] == ["--tol"] or "".join(spread[-1:]).startswith("--tol=")
            spread += ["--tol", word] if follows and _NUMBERS.fullmatch(word) else [word]
        return super().parse_args(ctx, spread)


max_seconds_option = click.option(
    "--max-seconds",
    type=PositiveNumbers(),
    help="Stop after this long, with its best answer so far and exit status 3.",
)

set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change a config key, such as model.sigma=0.3. Repeatable.",
)
seed_option = click.option(
    "--seed", type=click.IntRange(0, 2**63 - 1), metavar="N", help="The random seed."
)
no_plot_option = click.option("--no-plot", is_flag=True, help="Draw no figures.")

_sweep_option = click.option(
    "--sweep",
    "sweeps",
    multiple=True,
    metavar="KEY=V1,V2,...",
    help="Run for each of these values of a config key. Repeat it for all combinations.",
)

_RUN_OPTIONS = (
    seed_option,
    click.option(
        "--workers",
        type=click.IntRange(1, MAX_WORKERS),
        metavar="N",
        help="Threads; by default the usable cores. The digits do not depend on it.",
    ),
    click.option(
        "--out",
        type=PATH,
        metavar="DIR",
        help="Where to write; by default results/<config name>/. Several get a folder each.",
    ),
    click.option("--json", "as_json", is_flag=True, help="Print the result as JSON, and no more."),
    no_plot_option,
    click.option("--resume", is_flag=True, help="Go on from the checkpoint in the output folder."),
    click.option(
        "--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler; 'local' starts one."
    ),
    click.option(
        "--scheduler-file", type=PATH, metavar="FILE", help="The same, by the scheduler's file."
    ),
)


def with_seed(overrides: Sequence[str], seed: int | None) -> list[str]:
    return [*overrides, *[f"seed={seed}"] * (seed is not None)]


def one_scheduler(address: str | None, file: Path | None) -> str | Path | None:
    if address and file:
        raise click.UsageError("give --scheduler or --scheduler-file, not both")
    return file or address


def run_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_RUN_OPTIONS):
        command = option(command)
    return command


def job_options(command: Callable[..., None]) -> Callable[..., None]:
    return set_option(_sweep_option(run_options(command)))
