"""How TOL is shared between bias and sampling error, and which of the two is over its share."""

from typing import NamedTuple

import numpy as np

from .error_bar import BIAS_SHARE, Estimate

_SPARE_SHARE = 0.1  # of TOL, where time steps have no bias; a fixed one may yet be found larger
_RULES_OUT_TOL = 0.9  # of TOL; such a bias leaves the variance under a fifth of TOL²


class Budget(NamedTuple):
    error_limit: np.ndarray
    """The standard error to aim at."""
    needs_samples: bool
    needs_level: bool


def share_tolerance(estimate: Estimate, can_refine: bool) -> Budget:
    """If a bias that cannot be reduced rules TOL out, aim for an error of twice that bias."""
    fixed, discretisation = estimate.fixed_bias, estimate.discretisation
    stuck = fixed + (0.0 if can_refine else discretisation.proven)
    aim = np.where(stuck < _RULES_OUT_TOL * estimate.tolerance, estimate.tolerance, 2 * stuck)
    share = BIAS_SHARE if can_refine or discretisation.bias.any() else _SPARE_SHARE
    bias_limit = np.maximum(share * (aim - fixed), stuck - fixed)
    error_limit = aim * np.sqrt(1 - ((bias_limit + fixed) / aim) ** 2)
    needs_samples = not (estimate.standard_error <= error_limit).all()
    # While the means are still noisy, only bias that noise cannot explain earns a new level.
    bias = discretisation.proven if needs_samples else discretisation.bias
    needs_level = not discretisation.is_settled or bool((bias > bias_limit).any())
    return Budget(error_limit, needs_samples, needs_level)
