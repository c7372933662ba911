"""The root of all errors that a user can mend."""

from typing import Any


class InputError(ValueError):
    """Its message is complete: the command line prints it alone and exits with status 2."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Without `__init__`, whose arguments vary. A pool of processes would hang on its fault."""
        return ValueError.__new__, (type(self), *self.args), vars(self)


class Notice(UserWarning):
    """What a user should hear of, though the job goes on. The commands print it as one line."""
