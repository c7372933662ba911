"""Measurements of speed and of calibration. Run one with `python -m benchmarks.NAME`."""
