"""A checkpoint's content as JSON. Format 2 is written; format 1 is read too."""

import base64
import hashlib
import json
import zlib
from dataclasses import asdict, astuple, dataclass, field
from typing import Any

import numpy as np

from ...version import __version__
from ..problem.goal import Goal
from ..sampling.moments import Moments
from ..sampling.sampler import key_of
from . import format_1
from .ledger import Key

FORMAT_VERSION = 2
_FASTEST_COMPRESSION = 1  # moments hardly compress, except for their zeros
_DAMAGE = (ValueError, LookupError, TypeError, RecursionError, zlib.error)


class NewerFormatError(Exception):
    pass


@dataclass
class Content:
    identity: dict[str, Any]
    """Whatever must be equal for the samples to belong to a job."""
    finished: bool
    seconds: dict[str, float]
    itineraries: list[list[Goal]]
    samples: dict[Key, Moments]
    given_up: set[Key] = field(default_factory=set)
    """Samples that the user has been told could not be reused."""
    old_naming: format_1.Naming | None = None
    """If some samples date from format 1."""


def _checksum(body: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


def _packed(moments: Moments) -> str:
    numbers = moments.summary().astype("<f8").data
    return base64.b64encode(zlib.compress(numbers, _FASTEST_COMPRESSION)).decode()


def _unpacked(text: str) -> Moments:
    numbers = np.frombuffer(zlib.decompress(base64.b64decode(text)), "<f8")
    return Moments.from_summary(numbers.astype(float))


def encode(content: Content) -> str:
    requests: dict[str, list[dict[str, Any]]] = {}
    for key, moments in content.samples.items():
        requests.setdefault(key.integrand, []).append(
            {
                "section": key.section,
                "level": json.loads(key.level),
                "blocks": [key.start, key.stop],
                "moments": _packed(moments),
                "given_up": key in content.given_up,
            }
        )
    body = {
        "format_version": FORMAT_VERSION,
        "written_by": f"mlmc-smooth {__version__}",
        "identity": content.identity,
        "finished": content.finished,
        "seconds": content.seconds,
        "itineraries": [list(map(astuple, route)) for route in content.itineraries],
        "samples": [{"integrand": json.loads(i), "requests": r} for i, r in requests.items()],
        "format_1": content.old_naming and asdict(content.old_naming),
    }
    return json.dumps(body | {"checksum": _checksum(body)})


def _verified(data: bytes) -> dict[str, Any]:
    body = json.loads(data)
    if body["format_version"] > FORMAT_VERSION:
        raise NewerFormatError
    if body.pop("checksum") != _checksum(body):
        raise ValueError("the checksum differs")
    return dict(body)


def is_finished(data: bytes) -> bool:
    """Without unpacking its samples. False too if it is damaged, or of a newer format."""
    try:
        return bool(_verified(data)["finished"])
    except (NewerFormatError, *_DAMAGE):
        return False


def decode(data: bytes) -> Content:
    """Raises `ValueError` if it is damaged."""
    try:
        body = _verified(data)
        routes = [[Goal(*goal) for goal in route] for route in body["itineraries"]]
        content = Content(body["identity"], body["finished"], body["seconds"], routes, {})
        (_read_format_1 if body["format_version"] == 1 else _read_format_2)(body, content)
    except _DAMAGE as error:
        raise ValueError("it is not a checkpoint") from error
    return content


def _read_format_1(body: dict[str, Any], content: Content) -> None:
    for name, packed in body["moments"].items():
        content.samples[format_1.read_key(name)] = _unpacked(packed)
    content.old_naming = format_1.Naming.of(content.identity, content.samples)


def _read_format_2(body: dict[str, Any], content: Content) -> None:
    for group in body["samples"]:
        integrand = key_of(group["integrand"])
        for request in group["requests"]:
            key = Key(request["section"], integrand, key_of(request["level"]), *request["blocks"])
            content.samples[key] = _unpacked(request["moments"])
            if request["given_up"]:
                content.given_up.add(key)
    if old := body["format_1"]:
        content.old_naming = format_1.Naming(**old | {"spreads": tuple(old["spreads"])})
