"""The counted work of a level's tasks, from what its walks and scans report."""

from collections.abc import Iterable
from typing import NamedTuple

from ..problem.schemes.scheme import StepWork
from ..sampling import work
from ..sampling.sampler import Integrand
from .blocks import PASSES
from .job import Job
from .tables import Tables


class Costs(NamedTuple):
    """Each is that of one lane."""

    per_sample: float
    steps: list[tuple[int, int]]
    """That each path takes in a walk, and that it is charged for: it may read the fine one's."""
    step_work: StepWork
    passes: int
    """Over each path, which a finite difference and a backward pass repeat."""
    draws_as_it_goes: bool
    per_turn: tuple[float, float]
    """As it is first taken, and as it is replayed."""

    @classmethod
    def of(cls, jobs: list[Job], integrand: Integrand, tables: Tables) -> "Costs":
        fine, step_work = jobs[0], tables.step_work
        motions, noise, quantity = fine.path.motions, fine.noise, fine.quantity
        normal = work.NORMAL_WORK + noise.mixed * motions * work.MIXING_WORK
        per_step = (motions - noise.idle - noise.after_summed + noise.first_summed) * normal
        per_step += (
            motions * (fine.importance.shift_count + len(integrand.lines)) * work.SHIFTING_WORK
        )
        sobol_extra = noise.sobol_dimensions * (work.SOBOL_NORMAL_WORK - work.NORMAL_WORK)
        draw = fine.path.steps * (per_step + step_work.per_sample) + sobol_extra
        draw += bool(tables.clock) * work.RETIMING_WORK * sum(job.path.steps for job in jobs)
        passes = (1 + quantity.order) * quantity.outputs if fine.formulas.bumped else 1
        if fine.tape.partials:
            passes += round(work.GRADIENT_WALKS) * quantity.outputs // fine.tape.partials
        return cls(
            draw + quantity.outputs * work.SAMPLE_WORK,
            [
                (job.path.steps, job.path.steps if tables.has_nodes else job.path.size // motions)
                for job in jobs
            ],
            step_work,
            passes,
            bool(fine.stages.draw_more),
            work.turn_work(integrand.problem.model, step_work, integrand.cuts_steps),
        )

    def total(
        self, counts: Iterable[tuple[int, ...]], blocks: int, lanes: int
    ) -> tuple[float, float]:
        """Of all paths, and of the fine one. Each counts its two kinds of walk, the steps that
        those were spared, their two kinds of turn, and its knots."""
        paths, shares, (_, per_path, per_walk) = [], [], self.step_work
        for (steps, charged), (*walks, spared, new, replayed, knots) in zip(
            self.steps, counts, strict=True
        ):
            shares.append(1 - spared / (steps * max(sum(walks), 1)))
            taken = shares[-1] * charged
            walked = sum(walks) * (per_walk * taken + work.WALK_WORK) + knots * work.KNOT_WORK
            walked += new * self.per_turn[0] + replayed * self.per_turn[1]
            paths.append(walked / PASSES + blocks * self.passes * per_path * taken)
        shared = blocks * self.per_sample * (shares[0] if self.draws_as_it_goes else 1)
        return lanes * (shared + sum(paths)), lanes * (shared + paths[0])
