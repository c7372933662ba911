"""Keep every check up with a run as it grows, for a small share of its work."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..execution.pool import Pool
from ..limits import LANES
from ..rounding import UNDERFLOW
from ..sampling.moments import Moments
from .check import Check, Claim, Evidence
from .cross_check import CrossCheck, vouches

_LEAST_BLOCKS = 32  # 1024 paths tell a probability to 2%, and a density to a tenth of itself
_SHARE_OF_WORK = 0.04  # of the levels', for each check; it looks several times as they grow
_GROWTH = 4  # of its budget, or of the finest grid, before it looks again
_CLOSER = 8  # times the paths
_VOUCHING_WORK = 1e9  # a fifth of a second, where the error bar rests on the checks alone
_PRECISE_ENOUGH = 0.25  # of TOL, for a check's own standard error


class Checks(NamedTuple):
    independent: CrossCheck
    """It shares nothing with the run but the formulas as written."""
    reserve: CrossCheck | None
    """With the run's scheme and importance sampling, for where the first is too rough."""
    others: tuple[Check, ...]
    must_vouch: bool
    """Whether the run is known to be flawed, and so is only as good as it can be shown to be."""


class _Look(NamedTuple):
    finest_steps: int
    blocks: int
    closely: bool
    runs: list[Moments]


class Audit:
    def __init__(self, checks: Checks, pool: Pool) -> None:
        self.checks, self._pool, self._looks = checks, pool, dict[Check, _Look]()
        self.has_begun = False

    def evidence(self, check: Check, claim: Claim) -> Evidence | None:
        look = self._looks.get(check)
        return look and check.weigh(claim, look.runs, look.closely)

    def _consulted(self, claim: Claim) -> Iterator[Check]:
        independent, reserve, others, must_vouch = self.checks
        yield from (*others, independent)
        found = self.evidence(independent, claim)
        if reserve and (must_vouch or not (found and vouches(independent.confirms(found)))):
            yield reserve

    def _affordable_blocks(self, look: _Look, found: Evidence) -> int:
        """A power of 2, so that it seldom changes."""
        claim, cost = found.claim, sum(run.cost for run in look.runs)
        work = (
            max(claim.work, _VOUCHING_WORK)
            if self.checks.must_vouch
            else _SHARE_OF_WORK * claim.work
        )
        affordable = (
            work * look.finest_steps / claim.samplers[-1].steps / (LANES * cost or math.inf)
        )
        aim = np.maximum(_PRECISE_ENOUGH * claim.tolerance, found.bias / _CLOSER) + UNDERFLOW
        root = min(
            math.sqrt(affordable), (found.standard_error / aim).max() * math.sqrt(look.blocks)
        )
        return 1 << int(math.log2(max(_LEAST_BLOCKS, root**2)))

    def _next_look(self, check: Check, claim: Claim) -> tuple[int, bool] | None:
        if not (found := self.evidence(check, claim)):
            return _LEAST_BLOCKS, False
        last = self._looks[check]
        blocks, finer = (
            self._affordable_blocks(last, found),
            claim.samplers[-1].steps / last.finest_steps,
        )
        if (closely := found.disputes or found.is_odd) and not last.closely:
            return max(blocks, _CLOSER * last.blocks), True
        is_due = blocks >= _GROWTH * last.blocks or finer >= _GROWTH
        return (max(blocks, closely * last.blocks), closely) if is_due else None

    def update(self, claim: Claim) -> bool:
        """Take the looks that are due; say whether there were any."""
        has_looked = False
        for check in self._consulted(claim):
            while (due := self._next_look(check, claim)) and (
                samplers := check.samplers(claim, due[1])
            ) is not None:
                runs = self._pool.first_blocks(samplers, due[0])
                self._looks[check] = _Look(claim.samplers[-1].steps, *due, runs)
                has_looked = True
        self.has_begun = True
        return has_looked

    def findings(self, claim: Claim) -> dict[Check, Evidence]:
        found = {check: self.evidence(check, claim) for check in self._consulted(claim)}
        return {check: evidence for check, evidence in found.items() if evidence}

    def blames_the_grid(self, check: Check, found: Evidence) -> bool:
        """Whether a dispute goes away when the cross-check takes the levels' own grid."""
        if not isinstance(check, CrossCheck) or found.claim.samplers[0].integrand.is_exact:
            return False
        aliasing, look = replace(check, aliases=True), self._looks[check]
        runs = self._pool.first_blocks(
            aliasing.samplers(found.claim, look.closely) or [], look.blocks
        )
        on_grid = aliasing.weigh(found.claim, runs, look.closely)
        return bool((on_grid.gap < found.gap / 2)[found.gap > found.resolution].all())

    def disputed_error(self, findings: dict[Check, Evidence]) -> np.ndarray | float:
        """What the error bar must gain to cover the checks' answers, where it has to. One output
        that is wrong casts doubt on all the others."""
        errors = [each.gap + each.margin(2) for each in findings.values() if each.disputes]
        if self.checks.must_vouch:
            bare = (e for check, e in findings.items() if isinstance(check, CrossCheck))
            errors.append(np.min([e.gap + e.margin(2) for e in bare], axis=0, initial=np.inf))
        return np.asarray(np.max(errors, axis=0)) if errors else 0.0
