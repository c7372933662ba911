"""Keys, however people spell them."""

from collections.abc import Collection

from ..estimator.problem.spelling import match_name
from .models import MODELS

ALIASES = {alias: key for model in MODELS.values() for alias, key in model.aliases.items()}


def canonical_key(key: str, known: Collection[str]) -> str | None:
    alias = ALIASES.get(key.lower(), key)
    return match_name(key.replace("-", "_"), known) or match_name(alias, known)
