"""The bundled configs."""

import difflib
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import check_writable, write_atomically


def bundled() -> dict[str, Path]:
    """By name, the paper's first. A wheel holds a copy of `configs/`; a checkout, the original."""
    package = Path(__file__).resolve().parents[1]
    root = next(path for path in (package / "bundled", package.parent / "configs") if path.is_dir())
    return {
        path.stem: path for path in (*sorted(root.glob("*.yaml")), *sorted(root.glob("*/*.yaml")))
    }


def complete(_context: Any, _parameter: Any, typed: str) -> list[str]:
    return [name for name in bundled() if name.startswith(typed)]


def listing() -> str:
    """Each config's first line is its description."""
    paths = bundled()
    width = max(map(len, paths))
    lines = [
        f"{name:{width}}  {path.read_text('utf-8').splitlines()[0].removeprefix('# ')}"
        for name, path in paths.items()
    ]
    return "\n".join([*lines, "", "Write one with: mlmc-smooth init NAME"])


def write(name: str, target: Path | None, force: bool) -> list[Path]:
    """The config, and beside it any data that it reads."""
    paths, key = bundled(), Path(name).stem.lower().replace("-", "_")
    if key not in paths:
        close = difflib.get_close_matches(key, paths, n=1)
        mend = f"did you mean {close[0]}?" if close else "list them with: mlmc-smooth init"
        raise InputError(f"{name!r} is not a bundled config; {mend}")
    target = target or Path()
    if target.is_dir() or not target.suffix:
        target /= paths[key].name
    data = paths[key].with_suffix(".csv")
    copies = {target: paths[key]} | ({target.with_name(data.name): data} if data.exists() else {})
    for taken in filter(Path.exists, [] if force else copies):
        raise InputError(
            f"{taken}: exists already; choose another --out, or replace it with --force"
        )
    check_writable(*copies)
    for copy, original in copies.items():
        write_atomically(copy, original.read_bytes())
    return list(copies)
