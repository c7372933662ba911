"""Counted work: the cost that decisions rest on, since seconds differ from run to run.

The unit is one time step of one state with its tangent. The proportions were measured on GBM.
"""

from ..problem.problem import Problem

NORMAL_WORK = 5.0  # one pseudo-random normal
SOBOL_NORMAL_WORK = 9.0  # one normal from a scrambled Sobol coordinate
MIXING_WORK = 0.2  # one entry of the matrix that correlates a step's increments
SHIFTING_WORK = 0.5  # for one increment: a shift with its likelihood, or a direction in time
GRADIENT_WALKS = 3.0  # that a gradient in every increment is worth
WALK_WORK = 6.0  # a walk's call, and the Newton step around it
SAMPLE_WORK = 10.0  # adding one value to the moments
KNOT_WORK = 1.0  # looking at one knot of a scan
RESAMPLING_WORK = 150.0  # for one path of an ensemble, in NumPy
FAMILY = 512
"""Paths in one sample of an ensemble: enough for it to be near normal down to 1e-9."""
_CARRIED_WORK, _BRIDGE_WORK = 2.0, 6.0  # of one step, for any function of the path and for a bridge


def path_work(problem: Problem) -> float:
    return _CARRIED_WORK * len(problem.path_functions) + _BRIDGE_WORK * len(problem.bridged)
