"""Choices made before any sample counts."""
