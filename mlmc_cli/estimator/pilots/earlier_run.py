"""A run that an earlier version began keeps its method, so that none of its samples is lost."""

from collections.abc import Callable

from ..execution.pool import Pool
from ..problem.quantity import Quantity
from ..sampling.sampler import Description


def was_begun_without(
    has_it: Callable[[Description], object], quantity: Quantity, pool: Pool
) -> bool:
    """Whether this question has saved samples, and not even a pilot has tried the feature."""
    asked = list(map(list, quantity.points)), quantity.sign, list(quantity.sensitivity)
    has_samples = any(
        (own["points"], own["sign"], own["sensitivity"]) == asked or quantity.quantile is not None
        for own in pool.ledger.saved_integrands(pool.section, with_pilots=False)
    )
    return has_samples and not any(map(has_it, pool.ledger.saved_integrands(pool.section)))
