"""Whether noise that a square-root state scales is drawn on that state's clock.

That brings the fine and the coarse path of the scaled state together. It parts those of any other
state that has the same noise unscaled, such as a correlated rate. So a pilot tries both.
"""

from dataclasses import replace

from ..sampling.sampler import Integrand
from .choose_accuracy import AccuracyTuner
from .trials import Trials

_BLOCKS = 8  # the variances differ severalfold, or it hardly matters


def with_retiming(trials: Trials, tuner: AccuracyTuner) -> Integrand:
    plain = tuner.integrand
    if not (plain.can_be_retimed and trials.may_add("retimed")):
        return plain
    retimed = replace(plain, is_retimed=True)
    pairs = (trials.run(each, tuner.first_guess(0), _BLOCKS) for each in (retimed, plain))
    own, usual = ((m.variance * m.cost / tuner.budget**2).max() for m in pairs)
    return retimed if own < usual else plain
