"""Milstein's step without Lévy areas: Euler's, plus ½ Σ (L_j b_k)(ΔW_j ΔW_k − ρ_jk Δt).

L_j differentiates along column j of the diffusion. Strong order 1 if the noise commutes.
"""

from ..graph.calculus import tangent
from ..graph.terms import ZERO
from .euler import Euler
from .scheme import Sde, Term, Traits, UniformScheme


class Milstein(UniformScheme):
    name, title = "milstein", "Milstein"
    # β is 2 if all is smooth; the antithetic variant keeps only 1.5 at a kink.
    traits = Traits(weak_order=1.0, variance_rate=1.5)
    reads_correlation = needs_commuting_noise = True

    def step(self, sde: Sde, i: int) -> Term:
        w, correction = sde.increments, ZERO
        for j in range(len(w)):
            column = {x: row[j] for x, row in zip(sde.states, sde.diffusion, strict=True)}
            for k, coefficient in enumerate(sde.diffusion[i]):
                if coefficient != 0:
                    product = w[j] * w[k] - sde.correlation(j, k) * sde.dt
                    correction += tangent(coefficient, column) * product / 2
        return Euler().step(sde, i) + correction
