"""Saved samples that another version or processor named with other rounding.

Pilots size a window, and find a payoff's usual value, from a few paths that no checkpoint holds.
Samples that were drawn with nearly the same numbers serve as well.
"""

import json
from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from ..sampling.sampler import key_of
from .ledger import Key

_ALIKE = 1e-6  # relative; a window may rest on a finite difference, which loses half the digits


def _split(integrand: str) -> tuple[str, list[float]]:
    """All that must be equal, and the numbers that need only be alike."""
    description = json.loads(integrand)
    if not isinstance(description, dict):  # format 1 had a digest
        return integrand, []
    numbers = [*description.pop("scales", []), *description.get("steering", {}).pop("usual", [])]
    return key_of([description, len(numbers)]), numbers


def up_to_rounding(saved: Iterable[Key]) -> Callable[[Key], Key]:
    """Gives what a request is called among the saved ones."""
    known = {integrand: _split(integrand) for integrand in sorted({k.integrand for k in saved})}

    @cache
    def alike_to(integrand: str) -> str:
        rest, numbers = _split(integrand)
        alike = (
            name
            for name, (its_rest, its_numbers) in known.items()
            if its_rest == rest and np.allclose(its_numbers, numbers, _ALIKE, 0.0)
        )
        return next(alike, integrand)

    return lambda key: key._replace(integrand=alike_to(key.integrand))
