"""The stage of numerical smoothing for many strikes, with a short cut where f(y) = f(0) exp(b y).

That is so for any asset that is stepped in its logarithm and whose volatility y leaves alone. Three
walks then serve all the strikes, by Black's formula (Willard, 1997). Whether it holds is seen on
each path, and far more closely in the strict reruns that measure the numerical bias.
"""

from ...problem.quantity import Weight
from ..job import Job
from ..paths.observing import discounted, observe
from ..simd.elementary import exp, log
from ..simd.lanes import Lanes, absolute, any_lane, as_lanes, where
from ..simd.memory import call, floats, rows
from ..simd.normal import tail_ratio
from ..simd.translator import device

_ROUNDING = 1e-10  # relative, after a sum over every step
_STRIKE_WORK = 8  # in knot visits


def _below(z: Lanes, whole: Lanes, height: Lanes) -> Lanes:
    """Φ(z) times `whole`, whose product with exp(−z²/2) is `height`."""
    tail = tail_ratio(z) * height
    return where(z > 0.0, whole - tail, tail)


@device
def _stays_on_it(job: Job, middle: Lanes, rate: Lanes, discount: Lanes) -> bool:
    """At both ends of the line, or where a scan is asked for at all of its nodes."""
    reach, nodes = job.accuracy.reach, job.accuracy.scan_nodes if job.accuracy.always_scan else 2
    for node in range(nodes):
        y = as_lanes(reach * (2.0 * node / (nodes - 1) - 1.0))
        gap = observe(job, y)[0] / (middle * exp(rate * y)) - 1.0
        if any_lane(~((absolute(gap) < _ROUNDING) & (discounted(job, as_lanes(1.0)) == discount))):
            return False
    return True


def smooth_strikes(job: Job, _warm: int) -> None:
    middle, slope = observe(job, as_lanes(0.0))
    rate, discount = slope / middle, discounted(job, as_lanes(1.0))
    rises = (slope > 0.0) & (job.quantity.sign * middle > 0.0)
    if any_lane(~rises) or not _stays_on_it(job, middle, rate, discount):
        call(job.stages.inner, job, 0)
        return
    quantity, values = job.quantity, rows(job.outcome.values)
    thresholds, logs = floats(quantity.thresholds), floats(quantity.log_strikes)
    centre, scale, mean = log(absolute(middle)), 1.0 / rate, middle * exp(0.5 * rate * rate)
    controls, surprise = floats(quantity.controls), mean - quantity.control_mean
    job.solver.knot_visits += _STRIKE_WORK * quantity.outputs
    for output in range(quantity.outputs):
        distance = (centre - logs[output]) * scale  # minus the root
        height, strike = exp(-0.5 * distance * distance), thresholds[output]
        value = _below(distance, as_lanes(1.0), height)
        if quantity.weight == Weight.EXCESS.value:
            value = discount * (_below(distance + rate, mean, strike * height) - strike * value)
        values[output] = value - controls[output] * surprise
