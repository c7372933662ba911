"""A fit's checkpoint: every sum that it has asked for. Asked again, it takes the same course."""

import json
import time
from pathlib import Path
from typing import Any

from ...files import spare_name, write_atomically
from .checkpoint import (
    AFRESH,
    DAMAGED,
    INTERVAL_SECONDS,
    NEWER,
    CheckpointError,
    Identity,
    differences,
)
from .progress import Observer

_FORMAT_VERSION = 1


class Journal(dict[str, Any]):
    def __init__(self, path: Path | None, identity: Identity, tell: Observer) -> None:
        super().__init__()
        self._path, self._identity, self._tell = path, identity, tell
        self._due, self._is_ours = time.monotonic() + INTERVAL_SECONDS, False
        self.earlier_seconds = self._seconds = 0.0

    def load(self) -> None:
        assert self._path
        try:
            content = json.loads(self._path.read_bytes())
            if content["fit_format"] > _FORMAT_VERSION:
                raise CheckpointError(f"{self._path} {NEWER}")
            changed = differences(content["identity"], self._identity)
            answers, seconds = dict(content["answers"]), float(content["seconds"])
        except CheckpointError:
            raise
        except OSError as error:
            raise CheckpointError(
                f"{self._path} cannot be read ({error.strerror}). {AFRESH}"
            ) from None
        except (ValueError, LookupError, TypeError, RecursionError):
            raise CheckpointError(f"{self._path} {DAMAGED}") from None
        if changed:
            raise CheckpointError(f"{self._path} is of another fit: {changed[0]}. {AFRESH}")
        self.update(answers)
        self.earlier_seconds, self._is_ours = seconds, True

    def record(self, key: str, answer: Any, seconds: float) -> None:
        self[key], self._seconds = answer, seconds
        if time.monotonic() > self._due:
            self.save()

    def _set_aside_an_unfinished_one(self, path: Path) -> None:
        if path.exists() and not self._is_ours and not path.read_bytes().endswith(b"true}"):
            path.replace(kept := spare_name(path))
            self._tell(f"The unfinished checkpoint that was here is kept as {kept}.")
        self._is_ours = True

    def save(self, is_finished: bool = False) -> bool:
        """A disk that fails must not cost the fit."""
        if not (self._path and self):
            return False
        content = {"fit_format": _FORMAT_VERSION, "identity": self._identity, "answers": self}
        content |= {"seconds": self.earlier_seconds + self._seconds, "finished": is_finished}
        try:
            self._set_aside_an_unfinished_one(self._path)
            write_atomically(self._path, json.dumps(content), is_durable=False)
        except OSError as error:
            self._tell(f"{self._path} cannot be written ({error.strerror}), so none is kept.")
            self._path = None
        self._due = time.monotonic() + INTERVAL_SECONDS
        return bool(self._path)
