"""The expression graph that schemes, functions of the path and payoffs are all written in."""
