"""Load Matplotlib whatever MPLBACKEND says.

Our figures need no backend. But a notebook hands its own down to every command that it starts, and
Matplotlib refuses to load where that one is not installed.
"""

import os
import sys
from contextlib import suppress
from importlib import import_module

if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)):
    try:
        _settings = import_module("matplotlib").rcParams
    finally:
        os.environ["MPLBACKEND"] = _backend
    with suppress(ValueError):
        _settings["backend"] = _backend  # for the caller's own figures
