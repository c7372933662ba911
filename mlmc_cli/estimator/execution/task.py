"""The unit of work: some blocks of one level sampler."""

import sys
from collections.abc import Callable, Iterable
from importlib.util import resolve_name
from typing import NamedTuple, TypeVar

from ..sampling.moments import Moments
from ..sampling.sampler import Integrand, LevelSampler

Built = TypeVar("Built")
_LAUNCH = resolve_name("..kernel.launch", __package__)

# The kernel is imported on first use, so that reading a config does not wait for Numba.


def load_kernel(integrand: Integrand) -> bool:
    """Load or compile it in this process."""
    from ..kernel.launch import kernel_for

    return bool(kernel_for(integrand))


def built_at_once(build: Callable[[], Built]) -> Built | None:
    """None if it would have to import or compile. Otherwise a thread for it is a waste."""
    if not hasattr(sys.modules.get(_LAUNCH), "kernel_for"):
        return None
    from ..kernel.compilation.cache import if_loaded

    return if_loaded(build)


def abandon_tasks(threads: Iterable[int]) -> None:
    from ..kernel.launch import abandon

    abandon(threads)


class Task(NamedTuple):
    sampler: LevelSampler
    blocks: range

    @property
    def rough_work(self) -> int:
        return self.sampler.rough_block_work * len(self.blocks)

    def run(self) -> Moments:
        from ..kernel.launch import kernel_for

        return kernel_for(self.sampler.integrand).sample(self.sampler, self.blocks)
