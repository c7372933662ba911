"""The record that compiled stages share, and how one stage calls another.

Every stage is a C function `void stage(Job *, int64)`, compiled and cached by itself and reached
through its address. A new model therefore compiles only its sweep. One `Job` describes one path
(fine, coarse or antithetic); fields marked as tables or rows hold addresses.
"""

from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import from_dtype, types

from .simd.lanes import primitive

Job: TypeAlias = Any

STAGES = ("draw", "evaluate", "sweep", "integrand_sweep")
COUNTS = (
    "steps",
    "drivers",  # Brownian motions
    "smoothed",  # leading directions whose terminal value is integrated out
    "observables",
    "outputs",
    "kind",  # of the quantity
    "strict",  # whether a tie with the threshold is outside the event
    "swap",  # 1 on the antithetic path, which swaps each pair of steps
    "cold",  # 1 if the fine path must not start from the coarse path's roots
    "seed",
    "stream",
    "blocks",
    "lanes",  # that count: all but in the last block of a fixed number of samples
    "first_lane",  # of the block, in the pass that is under way
    "sobol_index",  # of the point in `sobol_point`; −1 before the first
    "mixed",  # whether the mixing matrix differs from the identity
    "sobol_dimensions",
    "scan_nodes",
    "scan_density",
    "always_scan",
    "laguerre_points",
    "replays",  # whether the memos have room for a whole path
    "sweep_recorded",  # whether its memo holds the current path
    "integrand_sweep_recorded",
    "sweeps",  # counted by the stages
    "integrand_sweeps",
    "knot_visits",
)
LINKS = (
    "coarse",  # the coarse Job, or 0
    "twin",  # the antithetic Job, or 0
    "known_increment",  # last-step smoothing: the first half of the coarse path's last step
    "summary",
)
TABLES = (
    "parameters",
    "mixing",  # independent increments -> the model's Brownian increments
    "pull",  # change of every increment per unit of y, direction by direction
    "thresholds",
    "scales",
    "quadrature",
    "bridge",
    "sobol",
)
ROWS = (
    "increments",
    "shift",
    "observed",  # observables, then their tangents
    "values",
    "doubt",  # probability left unresolved by failed solves
    "folded",  # 1 where the observable was seen to fall along the direction
    "starts",  # roots handed from the coarse path to the fine one
    "scratch",
    "sweep_memo",  # what a sweep computes that does not depend on y
    "integrand_sweep_memo",
    "scrambles",
    "sobol_point",
    "totals",
)
MEMO_WIDTH = 4  # rows per time step
REALS = ("dt", "newton_tolerance", "reach")

JOB = np.dtype(
    [(name, np.int64) for name in STAGES + COUNTS + LINKS + TABLES + ROWS]
    + [(name, np.float64) for name in REALS],
    align=True,
)
_RECORD = from_dtype(JOB)
STAGE_SIGNATURE = types.void(_RECORD, types.int64)


def _call(builder: Any, address: Any, job: Any, argument: Any) -> None:
    shape = ir.FunctionType(ir.VoidType(), [job.type, argument.type])
    builder.call(builder.inttoptr(address, shape.as_pointer()), [job, argument])


call = primitive(types.none(types.int64, _RECORD, types.int64), _call)
job_at = primitive(
    _RECORD(types.int64),
    lambda builder, address: builder.inttoptr(
        address, ir.ArrayType(ir.IntType(8), JOB.itemsize).as_pointer()
    ),
)
