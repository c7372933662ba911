"""A ledger on disk, written as the job goes, and never at the cost of samples that were there."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...files import spare_name, write_atomically
from .checkpoint_format import Content, NewerFormatError, decode, encode, is_finished
from .format_1 import Naming
from .ledger import Key, Ledger
from .progress import Observer
from .rounded_keys import up_to_rounding

INTERVAL_SECONDS = 1.0  # between saves, which is all that a kill can cost
_SAVING_SHARE = 0.02  # of the run's time, at most; a large checkpoint is saved less often
_MATERIAL_LOSS = 0.1  # of the saved work; less is pilots and reruns, which are cheap to redo
_BENEFIT_OF_DOUBT = 5e9  # counted work, about a second: new pilots may come before saved samples
_LONGEST = 400  # letters of a change that is spelt out; a table's may take a million
_SHOWN_DIFFERENCES = 3  # enough to recognise the other problem by

AFRESH = "Run without --resume to start afresh."
NEWER = "is from a newer mlmc-smooth. Upgrade to use it."
DAMAGED = f"is damaged, and was left in place. {AFRESH}"

Identity = dict[str, Any]


class CheckpointError(InputError):
    """The checkpoint cannot be resumed. It is left as it is."""


def differences(saved: Any, wanted: Any, path: str = "") -> list[str]:
    if not (isinstance(saved, dict) and isinstance(wanted, dict)):
        change = f"was {saved}, is now {wanted}"
        return [f"{path} {change if len(change) < _LONGEST else 'has changed'}"] * (saved != wanted)
    return [
        difference
        for key in saved | wanted
        for difference in differences(saved.get(key), wanted.get(key), f"{path}.{key}".lstrip("."))
    ]


def saved_identity(path: Path) -> Identity:
    """Empty if there is none to read. Loading the file says why."""
    try:
        return dict(json.loads(path.read_bytes())["identity"])
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return {}


class Checkpoint:
    """`identity` is whatever must be equal for the saved moments to belong to this job."""

    def __init__(self, path: Path, identity: Identity, tell: Observer) -> None:
        self.path, self._identity, self._tell = path, identity, tell
        self.ledger = Ledger(on_change=self._save_if_due)
        self._due = time.monotonic() + INTERVAL_SECONDS
        self._is_ours = self._has_failed = False
        self._as_loaded = b""
        self._given_up: set[Key] = set()
        self._old_naming: Naming | None = None

    def _read(self) -> tuple[bytes, Content]:
        try:
            data = self.path.read_bytes()
            return data, decode(data)
        except NewerFormatError:
            fault = NEWER
        except OSError as error:
            fault = f"cannot be read ({error.strerror}). {AFRESH}"
        except ValueError:
            fault = DAMAGED
        raise CheckpointError(f"{self.path} {fault}")

    def load(self, completed: Callable[[Identity], Identity]) -> None:
        """`completed` gives a saved identity the keys that were added since it was written."""
        self._as_loaded, content = self._read()
        if changed := differences(completed(content.identity), self._identity):
            shown = "; ".join(changed[:_SHOWN_DIFFERENCES])
            raise CheckpointError(
                f"{self.path} belongs to another problem ({shown}), and was left in place. "
                "Restore those settings, or use another --out."
            )
        ledger = self.ledger
        ledger.saved, ledger.seconds = content.samples, content.seconds
        ledger.itineraries = content.itineraries
        ledger.earlier_keys = [*filter(None, [content.old_naming]), up_to_rounding(content.samples)]
        self._given_up, self._old_naming, self._is_ours = content.given_up, content.old_naming, True

    def _make_room(self) -> None:
        """Forgetting --resume must not cost the hours of an unfinished run."""
        try:
            expendable = not self.path.exists() or is_finished(self.path.read_bytes())
        except OSError:
            expendable = False
        if not expendable:
            kept = self.path.rename(spare_name(self.path))
            self._tell(f"An earlier, unfinished checkpoint was kept as {kept}.")
        self._is_ours = True

    def _lost_share(self) -> float:
        """Of the saved work, what this run has passed over without the user knowing."""
        passed_over = self.ledger.passed_over().items()
        lost = sum(moments.work for key, moments in passed_over if key not in self._given_up)
        return lost and lost / (lost + self.ledger.reused_work)

    def _keep_as_loaded(self, lost_share: float) -> None:
        write_atomically(kept := spare_name(self.path), self._as_loaded)
        self._given_up |= self.ledger.passed_over().keys()
        self._tell(
            f"{lost_share:.0%} of the work in {self.path} cannot be reused: it was done for "
            "another tolerance, by another version or on another processor. "
            f"A copy of the file was kept as {kept}."
        )

    def save(self, finished: bool = False) -> bool:
        """Whether it could. A full disk or a virus scanner must not end the run itself."""
        try:
            self._write(finished)
        except OSError as error:
            if not self._has_failed:
                self._tell(
                    f"{self.path} could not be written ({error.strerror or error}). The run goes "
                    "on and will try again; until then, an interruption loses the newer work."
                )
            self._has_failed = True
            return False
        return True

    def _write(self, finished: bool) -> None:
        if not self._is_ours:
            self._make_room()
        if (lost_share := self._lost_share()) > _MATERIAL_LOSS:
            self._keep_as_loaded(lost_share)
        ledger = self.ledger
        content = Content(
            self._identity,
            finished,
            ledger.seconds,
            ledger.itineraries,
            ledger.saved | ledger.answers,
            self._given_up & ledger.saved.keys(),
            self._old_naming if ledger.saved else None,
        )
        write_atomically(self.path, encode(content))

    def _save_if_due(self) -> None:
        if (started := time.monotonic()) < self._due:
            return
        is_early = self.ledger.fresh_work.total() < _BENEFIT_OF_DOUBT
        if is_early and self._lost_share() > _MATERIAL_LOSS:
            return
        self.save()
        spent = time.monotonic() - started
        self._due = time.monotonic() + max(INTERVAL_SECONDS, spent / _SAVING_SHARE)
