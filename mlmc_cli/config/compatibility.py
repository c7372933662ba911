"""Settings that are valid alone, but not for this model or quantity."""

from typing import Any

from ..estimator.method import ENSEMBLE, Method, ensemble_objection
from ..estimator.problem.model import Model
from ..estimator.problem.problem import Problem
from ..estimator.problem.quantity import Quantity
from ..estimator.problem.schemes import SCHEMES
from ..estimator.smoothing import baseline_for
from .document import Document
from .models import MODELS
from .scalars import read_word
from .schema import Settings
from .validation import named_kind


def check_scheme(document: Document, entries: dict[str, Any], model: Model | None) -> None:
    """From the raw entries, so that it is reported beside faults within the sections."""
    scheme = SCHEMES.get(str(read_word(entries.get("scheme"))))
    if not (scheme and scheme.needs_commuting_noise):
        return
    kind = named_kind(entries.get("model"), MODELS)
    known = kind is not None and kind.never_commutes
    if known or (model and not model.noise_commutes()):
        *others, last = sorted(n for n, other in SCHEMES.items() if not other.needs_commuting_noise)
        document.complain(
            ("scheme",),
            f"{scheme.name} needs Lévy areas for {kind.title if known else 'this model'}, whose "
            f"noise does not commute; use {', '.join(others)} or {last}, or leave it out",
        )


def _check_direction(document: Document, direction: list[float], models: list[Model]) -> None:
    """A result's config also has entries for the spare normals of its jumps, scheme and extrema."""
    own = models[0].own_motions
    if len(direction) not in (own, *(model.motions for model in models)) or not any(direction):
        message = f"give one entry for each of the {own} Brownian motions, not all 0"
        document.complain(("direction",), message)


def _check_ensemble(document: Document, method: Method, quantity: Quantity) -> None:
    bare = baseline_for(quantity).name
    if objection := ensemble_objection(quantity):
        document.complain(("sampler",), f"{objection}; leave sampler out")
    elif method.smoothing not in ("auto", bare):
        document.complain(
            ("smoothing",), f"does not go with sampler: {ENSEMBLE}; use {bare}, or leave it out"
        )


def check_settings(
    document: Document, settings: Settings, model: Model, problems: list[Problem]
) -> None:
    method, models, faults = settings.method(), [model], len(document.faults)
    problems = [p for each in problems for p in each.parts or [each] if isinstance(p, Problem)]
    kinds = {
        (each.quantity.deltas, each.quantity.needs_differences, each.quantity.weight): each
        for each in problems
    }
    for problem in kinds.values():
        if not document.faults:  # a scheme may give a state a Brownian motion of its own
            problem = method.stepper.fitted(problem).with_its_noise(problem)
        models.append(problem.model)
        for key, message in method.smoother.objections(problem, method.stepper, method.direction):
            document.complain((key,), message)
        if method.sampler == ENSEMBLE:
            _check_ensemble(document, method, problem.quantity)
        if len(document.faults) > faults:
            break
    if isinstance(settings.base_steps, int) and settings.base_steps > model.max_base_steps:
        message = f"leaves no room for finer levels; use at most {model.max_base_steps:,}"
        document.complain(("base_steps",), message)
    if isinstance(settings.direction, list):
        _check_direction(document, settings.direction, models)
