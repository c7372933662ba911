"""Compiled code that turns a level sampler into moments."""
