"""The unit of work: some blocks of one level sampler."""

from collections.abc import Iterable
from typing import NamedTuple

from ..sampling.moments import Moments
from ..sampling.sampler import Integrand, LevelSampler

# The kernel is imported on first use, so that reading a config does not wait for Numba.


def load_kernel(integrand: Integrand) -> None:
    """Load or compile it in this process."""
    from ..kernel.launch import kernel_for

    kernel_for(integrand)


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
