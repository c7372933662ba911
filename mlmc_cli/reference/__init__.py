"""Exact values. They are shown beside estimates and never used to make them."""

from .exact import exact_value

__all__ = ["exact_value"]
