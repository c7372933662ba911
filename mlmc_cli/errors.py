"""The root of all errors that a user can mend."""


class InputError(ValueError):
    """Its message is complete: the command line prints it alone and exits with status 2."""
