"""What was made lately, under keys that are cheaper to hash than what it was made from."""

from collections.abc import Callable, Hashable
from typing import TypeVar

KEPT = 32
"""Entries of a cache in memory: more than a job uses, and no burden to a notebook's loop."""

Made = TypeVar("Made")


def recalled(known: dict[Hashable, Made], key: Hashable, make: Callable[[], Made]) -> Made:
    if (found := known.get(key)) is None:
        if len(known) >= KEPT:
            known.clear()
        found = known[key] = make()
    return found
