"""The base of every group of keys."""

from typing import Any, get_args

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


def by_name(union: Any) -> dict[str, Any]:
    """The sections of a union, by the `name` that selects each."""
    return {get_args(kind.model_fields["name"].annotation)[0]: kind for kind in get_args(union)}
