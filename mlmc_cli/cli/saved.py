"""Commands that start from saved results."""

import os
from collections.abc import Sequence
from pathlib import Path

from .. import api
from ..errors import InputError
from ..files import check_writable, comparison_stem, distinct_names, with_ending, write_atomically
from ..report.comparison import Row, build_table
from ..report.table_formats import FORMATS
from . import display


def redraw(paths: Sequence[Path], out: Path | None, comparison: Path | None) -> None:
    results = [api.load_result(path) for path in paths]
    kinds = {r.kind: [other for other in results if other.kind == r.kind] for r in results}
    if comparison:
        if len(kinds) > 1:
            raise InputError(f"--comparison takes results of one kind, not {' and '.join(kinds)}")
        figures = {comparison: results}
    else:
        stems = [path.with_suffix("") for path in paths]
        if out:
            stems = [out / name for name in distinct_names(paths)]
        figures = {stem: [result] for stem, result in zip(stems, results, strict=True)}
        shared = out or Path(
            os.path.relpath(os.path.commonpath([p.resolve().parent for p in paths]))
        )
        figures |= {comparison_stem(shared, k): same for k, same in kinds.items() if len(same) > 1}
    for stem in figures:
        check_writable(with_ending(stem, ".png"))
    for stem, drawn in figures.items():
        display.show_written(api.plot(drawn, stem))


def _rows(paths: Sequence[Path]) -> list[Row]:
    folders: dict[tuple[Path, str], Row] = {}
    for path in paths:
        files = [path / f"{kind}.json" for kind in ("convergence", "complexity")]
        if path.is_dir() and not any(map(Path.exists, files)):
            raise InputError(f"{path}: holds no convergence.json or complexity.json; run one first")
        for file in filter(Path.exists, files) if path.is_dir() else [path]:
            if isinstance(result := api.load_result(file), api.EstimateResult):
                raise InputError(f"{file}: an estimate has no rates; run convergence or complexity")
            key = file.parent.resolve(), result.name
            folders[key] = folders.get(key, Row()).including(result, file)
    return list(folders.values())


def tabulate(paths: Sequence[Path], stem: Path | None, title: str) -> None:
    table = build_table(_rows(paths), title)
    display.show_table(table)
    if stem:
        files = {with_ending(stem, ending): render(table) for ending, render in FORMATS.items()}
        for path, text in files.items():
            check_writable(path)
            write_atomically(path, text)
        display.show_written(list(files))
