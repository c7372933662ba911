"""Euler–Maruyama: x + a Δt + Σ b_j ΔW_j. Strong order 1/2, for any model."""

from .scheme import Sde, Term, Traits, UniformScheme


class Euler(UniformScheme):
    name, title = "euler", "Euler"
    traits = Traits(weak_order=1.0, variance_rate=1.0)

    def step(self, sde: Sde, i: int) -> Term:
        noise = sum(b * w for b, w in zip(sde.diffusion[i], sde.increments, strict=True))
        return sde.states[i] + sde.drift[i] * sde.dt + noise
