"""Samples from a checkpoint of format 1, which named an integrand by a digest of its `repr`.

A digest cannot be turned back into a description. So the samples keep their old names, and each
request is put into the old words to see whether one matches. Nothing here may follow a change in
the estimator's classes: it reads descriptions alone.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..sampling.moments import Moments
from .ledger import Key

_MODEL = ("states", "parameters", "drift", "diffusion", "horizon", "nonnegative", "correlation")
_QUANTITY = ("observables", "points", "sign", "strict", "sensitivity")
_METHOD = ("scheme", "smoothing", "seed", "sobol", "directions", "scales")
_ACCURACY = ("newton_tolerance", "laguerre_points", "always_scan", "scan_density", "reach")
_LEVEL = ("steps", "fine", "coarse", "pilot", "cold", "lanes")
_KINDS = {  # by weight and dirac
    (0, False): "<Kind.PROBABILITY: 0>",
    (0, True): "<Kind.DENSITY: 1>",
    (1, False): "<Kind.PAYOFF: 2>",
    (2, True): "<Kind.PROBABILITY_DERIVATIVE: 3>",
    (2, False): "<Kind.PAYOFF_DERIVATIVE: 4>",
}
_PLAIN_PILOT = 'None) 1 0 32"'  # how the level of a pilot with no coarse path ends
_PLAIN_BLOCKS = 4  # only the plain paths were asked for one by one, up to this many
_NORMAL_QUARTILE_RANGE = 1.35  # as it was then, whatever the pilots use now


class _Verbatim(str):
    def __repr__(self) -> str:
        return str(self)


def _record(kind: str, /, **fields: Any) -> _Verbatim:
    return _Verbatim(f"{kind}({', '.join(f'{name}={value!r}' for name, value in fields.items())})")


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _formula(lists: Any) -> Any:
    if not isinstance(lists, tuple):
        return lists
    return _record("Formula", operation=lists[0], arguments=tuple(map(_formula, lists[1:])))


def read_key(text: str) -> Key:
    """With the digest and the level as JSON strings, where format 2 has descriptions."""
    section, sampler, blocks = text.split("|")
    digest, level = map(json.dumps, sampler.split(" ", 1))
    start, stop = map(int, blocks.split(":"))
    return Key(section, digest, level, start, stop)


def _spread(values: np.ndarray) -> float:
    ordered = np.sort(values)
    quartiles = ordered[3 * ordered.size // 4] - ordered[ordered.size // 4]
    return float(quartiles / _NORMAL_QUARTILE_RANGE or values.std() or abs(values[0]) or 1.0)


def _spreads(samples: Mapping[Key, Moments]) -> tuple[float, ...]:
    """From the file's own plain paths, so that they match whatever today's pilots measure."""
    for key in samples:
        if key.level.endswith(_PLAIN_PILOT) and key.start == _PLAIN_BLOCKS - 1:
            blocks = [samples[key._replace(start=b, stop=b + 1)] for b in range(_PLAIN_BLOCKS)]
            paths = np.concatenate([block.lane_means.T for block in blocks])
            if any(block.failures for block in blocks):
                paths = paths[paths.any(axis=1)]
            return tuple(map(_spread, paths.T)) if paths.size else ()
    return ()


@dataclass(frozen=True)
class Naming:
    """What went into the digests, though no sample depends on it. Format 2 carries it along."""

    quantile: float | None
    is_curve: bool
    spreads: tuple[float, ...]
    """Of every output of the plain paths."""

    @classmethod
    def of(cls, identity: dict[str, Any], samples: Mapping[Key, Moments]) -> "Naming":
        quantity = identity["quantity"]
        return cls(quantity.get("probability"), "grid" in quantity, _spreads(samples))

    def __call__(self, key: Key) -> Key | None:
        """None if the request uses anything that format 1 had no word for."""
        digest, level = _digest(self, key.integrand), _level(json.loads(key.level))
        if digest is None or level is None:
            return None
        return key._replace(integrand=json.dumps(digest), level=json.dumps(level))


@lru_cache
def _digest(naming: Naming, integrand: str) -> str | None:
    entries = {name: _tuples(value) for name, value in json.loads(integrand).items()}
    kind = _KINDS.get((entries.pop("weight"), entries.pop("dirac")))
    if kind is None or entries.keys() != {*_MODEL, *_QUANTITY, *_METHOD}:
        return None
    if entries["smoothing"] not in ("probe", "kernel"):
        entries["scales"] = naming.spreads[:: len(entries["diffusion"][0]) + 1]
    entries |= {name: dict(entries[name]) for name in ("states", "parameters")}
    entries |= {name: tuple(map(_formula, entries[name])) for name in ("drift", "observables")}
    entries["diffusion"] = tuple(tuple(map(_formula, row)) for row in entries["diffusion"])
    model, quantity, method = (
        {n: entries[n] for n in names} for names in (_MODEL, _QUANTITY, _METHOD)
    )
    quantity |= {"quantile": naming.quantile, "is_curve": naming.is_curve}
    text = _record(
        "Integrand",
        model=_record("Model", **model),
        quantity=_record("Quantity", kind=_Verbatim(kind), **quantity),
        **method,
    )
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _level(level: dict[str, Any]) -> str | None:
    grids = level["fine"], level["coarse"]
    if level.keys() != set(_LEVEL) or any(grid and grid.keys() != set(_ACCURACY) for grid in grids):
        return None
    accuracies = tuple(grid and tuple(grid[name] for name in _ACCURACY) for grid in grids)
    return f"{level['steps']} {accuracies} {level['pilot']:d} {level['cold']:d} {level['lanes']}"
