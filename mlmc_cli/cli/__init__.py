"""The command line. Whatever loads NumPy is imported inside a command, so `--help` is instant."""

from .commands import main

__all__ = ["main"]
