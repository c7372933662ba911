"""The unit of work: some blocks of one level sampler."""

from typing import NamedTuple

from ..kernel.launch import kernel_for
from ..sampling.moments import Moments
from ..sampling.sampler import Integrand, LevelSampler


def load_kernel(integrand: Integrand) -> bool:
    """Load or compile it in this process."""
    return bool(kernel_for(integrand))


class Task(NamedTuple):
    sampler: LevelSampler
    blocks: range

    @property
    def rough_work(self) -> int:
        return self.sampler.rough_block_work * len(self.blocks)

    def run(self) -> Moments:
        moments = kernel_for(self.sampler.integrand).sample(self.sampler, self.blocks)
        return moments if self.sampler.only is None else moments.of_output(self.sampler.only)
