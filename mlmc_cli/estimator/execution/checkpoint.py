"""A ledger on disk, written as the job goes."""

import base64
import hashlib
import json
import time
import zlib
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...files import write_atomically
from ..kernel.compilation.fingerprint import code_version
from ..problem.specification import Goal
from ..sampling.moments import Moments
from .ledger import Ledger

FORMAT_VERSION = 1
_INTERVAL_SECONDS = 1.0
_SAVING_SHARE = 0.02  # of the run's time, at most


class CheckpointError(InputError):
    """The checkpoint cannot be resumed. It is left as it is."""


def _checksum(body: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


def _differences(saved: Any, wanted: Any, path: str = "") -> list[str]:
    if not (isinstance(saved, dict) and isinstance(wanted, dict)):
        return [] if saved == wanted else [f"{path} was {saved}, is now {wanted}"]
    return [
        difference
        for key in saved | wanted
        for difference in _differences(saved.get(key), wanted.get(key), f"{path}.{key}".lstrip("."))
    ]


class Checkpoint:
    """`identity` is whatever must be equal for the saved moments to belong to this job."""

    def __init__(self, path: Path, identity: dict[str, Any]) -> None:
        self.path, self.identity = path, identity
        self.ledger = Ledger(on_change=self._save_if_due)
        self._due = time.monotonic() + _INTERVAL_SECONDS
        self._is_ours = False
        self.set_aside: Path | None = None

    def _read(self) -> dict[str, Any]:
        mend = "Run without --resume to start afresh."
        try:
            body = json.loads(self.path.read_bytes())
            if body["format_version"] > FORMAT_VERSION:
                raise CheckpointError(
                    f"{self.path} is from a newer mlmc-smooth. Upgrade to use it."
                )
            if body.pop("checksum") == _checksum(body):
                return dict(body)
        except CheckpointError:
            raise
        except OSError as error:
            raise CheckpointError(
                f"{self.path} cannot be read ({error.strerror}). {mend}"
            ) from None
        except (ValueError, KeyError, TypeError, RecursionError):
            pass
        raise CheckpointError(f"{self.path} is damaged, and was left in place. {mend}")

    def load(self) -> None:
        body = self._read()
        if differences := _differences(body["identity"], self.identity):
            raise CheckpointError(
                f"{self.path} belongs to another problem ({'; '.join(differences[:3])}), and was "
                "left in place. Restore those settings, or use another --out."
            )
        for key, packed in body["moments"].items():
            summary = np.frombuffer(zlib.decompress(base64.b64decode(packed)), "<f8")
            self.ledger.moments[key] = Moments.from_summary(summary.astype(float))
        self.ledger.seconds = body["seconds"]
        self.ledger.itineraries = [[Goal(*goal) for goal in route] for route in body["itineraries"]]
        self._is_ours = True

    def _make_room(self) -> None:
        """Forgetting --resume must not cost the hours of an unfinished run."""
        try:
            expendable = not self.path.exists() or self._read()["finished"]
        except CheckpointError:
            expendable = False
        if not expendable:
            names = (self.path.with_name(f"{self.path.name}.{n}") for n in range(1, 10**6))
            self.set_aside = self.path.rename(next(name for name in names if not name.exists()))
        self._is_ours = True

    def save(self, finished: bool = False) -> None:
        if not self._is_ours:
            self._make_room()
        body = {
            "format_version": FORMAT_VERSION,
            "written_by": code_version(),
            "identity": self.identity,
            "finished": finished,
            "seconds": self.ledger.seconds,
            "itineraries": [list(map(astuple, route)) for route in self.ledger.itineraries],
            "moments": {
                key: base64.b64encode(zlib.compress(m.summary().astype("<f8").data, 1)).decode()
                for key, m in self.ledger.moments.items()
            },
        }
        write_atomically(self.path, json.dumps(body | {"checksum": _checksum(body)}))

    def _save_if_due(self) -> None:
        if (started := time.monotonic()) >= self._due:
            self.save()
            spent = time.monotonic() - started
            self._due = time.monotonic() + max(_INTERVAL_SECONDS, spent / _SAVING_SHARE)
