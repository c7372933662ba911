"""Importance sampling: where the answer sits, shifts towards it, and how well they cover it."""
