"""Whether paths can leave for another stable state, and the times at which they might.

Near one stable state, an early shift is forgotten. So gradients say nothing of a design point that
crosses to another one early on, and a search by gradients cannot be trusted to have found every
design point.
"""

from collections.abc import Iterator

import numpy as np

from ..paths.traced_paths import TracedPaths, unit

_FORGOTTEN = 0.01  # of a heading's squared length; steps that hold so little hardly move the end
_IDLE_SHARE = 0.25  # of the steps; with fewer that are forgotten, the gradients see all times
_LASTING = 2.0  # times what the gradient promises, and one deviation more
_SOME_PATHS = 0.25  # of them; a shift that moves so many is no fluke
_MOVED_APART = 2.0  # deviations between a shift and its next copy in time
_MOST_COPIES = 160  # on either side, since each is tried


def _energy(heading: np.ndarray, paths: TracedPaths) -> np.ndarray:
    return np.asarray((heading.reshape(paths.shape) ** 2).sum(axis=1))


def has_spare_time(heading: np.ndarray, paths: TracedPaths) -> bool:
    return bool((np.sort(_energy(heading, paths)).cumsum() < _FORGOTTEN).mean() >= _IDLE_SHARE)


def leaves_its_well(heading: np.ndarray, length: float, towards: float, paths: TracedPaths) -> bool:
    """Whether shifting that hard at the start, as the heading does at the end or else steadily,
    moves the observable `towards` the threshold by far more than its gradient promises."""
    idle = int(np.searchsorted(_energy(heading, paths).cumsum(), _FORGOTTEN))
    if idle < _IDLE_SHARE * paths.steps:
        return False
    heading, start = heading.reshape(paths.shape), paths.unshifted
    early, steady = np.zeros_like(heading), np.zeros_like(heading)
    early[: paths.steps - idle], steady[:idle] = heading[idle:], heading.sum(axis=0)
    shifts = length * np.array([unit(early.ravel()), unit(steady.ravel())])
    for shift in (*shifts, *-shifts):
        moved = towards * (paths.run(shift).values[0] - start.values)
        promised = np.abs(shift @ start.units) * start.lengths
        if (moved > _LASTING * (promised + start.lengths)).mean() > _SOME_PATHS:
            return True
    return False


def moved_in_time(
    heading: np.ndarray, length: float, sense: int, paths: TracedPaths
) -> Iterator[np.ndarray]:
    """The heading ever earlier or later, while most of it stays within the horizon."""

    def moved(by: int) -> np.ndarray:
        rolled = np.roll(heading.reshape(paths.shape), sense * by, axis=0)
        rolled[slice(by) if sense > 0 else slice(paths.steps - by, None)] = 0.0
        return rolled.ravel()

    apart = max(paths.steps // _MOST_COPIES, 1)
    while apart < paths.steps and length * np.linalg.norm(moved(apart) - heading) < _MOVED_APART:
        apart += max(apart // 2, 1)
    for by in range(apart, paths.steps, apart):
        if (copy := moved(by)) @ copy < 1 / 2:
            return
        yield unit(copy)
