"""The scheme that reads a model's formulas, and steps each state as its structure allows."""
