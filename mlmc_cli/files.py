"""Naming and writing files so that nothing is overwritten by accident or left half written."""

import os
import secrets
import tempfile
from collections.abc import Sequence
from pathlib import Path

from .errors import InputError

RESULTS = Path("results")
SWEEP = "sweep"
"""The stem of the files that hold all the points of one."""


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step; whatever goes wrong, the earlier file stays whole."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("wb") as stream:
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    """Make the folder of `path`, and find out now whether the file could be written."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"{path.parent}: cannot write here ({reason}); use another --out"
        ) from None
    if path.is_dir():
        raise InputError(f"{path}: is a folder; move it, or use another --out")


def with_ending(stem: Path, ending: str) -> Path:
    """Unlike `Path.with_suffix`, keeps what follows a dot in a name such as `sigma_0.3`."""
    is_ours = stem.suffix in (".png", ".pdf", ".md", ".csv", ".tex")
    return stem.with_suffix(ending) if is_ours else Path(f"{stem}{ending}")


def comparison_stem(folder: Path, kind: str) -> Path:
    """Of the figure that shows several results of one kind together."""
    return folder / f"{kind}_comparison"


def distinct_names(paths: Sequence[Path]) -> list[str]:
    """The files' stems; equal ones get their folder's name in front, and a number if need be."""
    stems = [path.stem.strip(".") or "config" for path in paths]
    folded, names = [stem.casefold() for stem in stems], list[str]()
    for path, stem in zip(paths, stems, strict=True):
        name = f"{path.resolve().parent.name}_{stem}" if folded.count(stem.casefold()) > 1 else stem
        while name.casefold() in map(str.casefold, names):
            name += f"_{len(names) + 1}"
        names.append(name)
    return names
