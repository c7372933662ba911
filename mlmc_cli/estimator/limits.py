"""Sizes that the kernel, the driver and the config share."""

LANES = 32
"""Samples in a block. With Sobol points each lane is one independent scrambling."""

MAX_PATH_VALUES = 2**18
"""Time steps times Brownian motions on the finest level: 100 MB of increments per worker."""

MAX_LAGUERRE_POINTS = 128
MAX_JOINT_DIMENSION = 16

MAX_REACH = 37.0
"""The normal density underflows just past this many standard deviations."""

# Counted work, in time steps of one state with its tangent; proportions as measured on GBM.
NORMAL_WORK, SOBOL_NORMAL_WORK, MIXING_WORK = 5.0, 9.0, 0.2
SWEEP_WORK, SAMPLE_WORK, KNOT_WORK = 6.0, 10.0, 1.0
