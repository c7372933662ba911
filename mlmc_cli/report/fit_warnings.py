"""What a fit's figures call for, in words."""

from collections.abc import Callable, Collection, Iterator

import numpy as np

from ..estimator.results.fits import FitResult, Parameter, Profile
from ..estimator.results.records import NORMAL_95

_REJECTED = 1e-3  # a p-value; there are four for each state, so a true model is seldom rejected
_SHALLOW = 0.75  # of a normal law's deviations; an end of the interval then misses 7% of the time
_SIGNS = {
    "distribution": "are not normal",
    "autocorrelation": "follow each other",
    "clustering": "are large in spells",
}


def _of_residuals(result: FitResult, row_named: Callable[[int], str]) -> Iterator[str]:
    for state, own in result.residuals.items():
        signs = [words for test, words in _SIGNS.items() if own.p_values[test] < _REJECTED]
        if own.p_values["largest"] < _REJECTED:
            signs.append(f"reach {own.largest:.3g} at {row_named(own.largest_row)}")
        if signs:
            yield f"those of {state} {', '.join(signs[:-1])}{' and ' * (len(signs) > 1)}{signs[-1]}"


def _is_wider_than_its_interval(own: Parameter, profile: Profile) -> bool:
    if not own.standard_error:
        return False
    deviations = np.abs(np.array(profile.values) - own.estimate) / own.standard_error
    is_shallow = np.array(profile.log_likelihoods) > -((_SHALLOW * deviations) ** 2) / 2
    return bool(is_shallow[(deviations > 1) & (deviations < NORMAL_95)].any())


def fit_warnings(
    result: FitResult, with_priors: Collection[str], row_named: Callable[[int], str]
) -> Iterator[str]:
    for name, own in result.parameters.items():
        if own.is_on_a_bound:
            yield (
                f"{name} is on the bound of its domain, at {round(own.estimate, 6):g}, so it has "
                "no standard error. Those of the others hold with it fixed there."
            )
    if vague := [name for name, own in result.parameters.items() if not own.is_determined]:
        yield (
            f"The data do not determine {', '.join(vague)}: other values fit as well. Give "
            f"{'one of them' if len(vague) > 1 else 'it'} a value, and take it out of fit."
        )
    profiles = result.profiles.items()
    if wide := [k for k, own in profiles if _is_wider_than_its_interval(result.parameters[k], own)]:
        yield (
            f"The 95% interval is too narrow for {', '.join(wide)}, where the likelihood is far "
            "from a normal law. Read the profile in the figure, or add a prior for a posterior."
        )
    if signs := [*_of_residuals(result, row_named)]:
        yield (
            f"The residuals reject the model (p < {_REJECTED}): {'; '.join(signs)}. The standard "
            "errors assume that it holds; the robust ones do not."
        )
    if result.posterior and (
        flat := [name for name in result.parameters if name not in with_priors]
    ):
        yield f"The posterior takes a flat prior for {', '.join(flat)}."
