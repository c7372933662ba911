"""Sizes that the kernel, the driver and the config share."""

LANES = 32
"""Samples in a block. With Sobol points each lane is one independent scrambling."""

MAX_PATH_VALUES = 2**18
"""Time steps times Brownian motions on the finest level: 100 MB of increments per worker."""

MAX_LAGUERRE_POINTS = 128
"""Leaves room for a stricter rule to check it by, before the rule's weights overflow."""

MAX_JOINT_DIMENSION = 16
"""Each Newton step of a joint density takes a walk per dimension, and a dense solve."""

MAX_JUMPS = 10_000
"""Of one path. One that reaches so many has failed, and a mean of over half is refused."""

LARGEST_VALUE = 1e75
"""A larger sample has overflowed: its fourth power would."""

MAX_REACH = 37.0
"""The normal density underflows just past this many standard deviations."""

ANGLE_BITS = 22
"""Of a pseudo-random pair of normals. Near 0, they tell apart no smaller probability."""

TABLE_SPAN = 12.0
"""The χ² tables cover normals of up to this many standard deviations."""

WINDOW = 3
"""Levels that the bias test looks at, so that one mean crossing zero cannot end the run."""
