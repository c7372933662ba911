"""Settings that are valid alone, but not for this model or quantity."""

from typing import Any

from ..estimator.problem.model import Model
from ..estimator.problem.problem import Problem
from ..estimator.problem.schemes import SCHEMES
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


def check_direction(
    document: Document, settings: Settings, model: Model, problem: Problem | None
) -> None:
    """A result's config also has entries for the normals that its scheme has added."""
    if not isinstance(direction := settings.direction, list):
        return
    lengths, stepper = {model.drivers}, settings.method().stepper
    if problem and not document.faults:
        lengths.add(stepper.fitted(problem).with_its_noise(problem).model.drivers)
    if len(direction) not in lengths or not any(direction):
        message = f"give one entry for each of the {model.drivers} Brownian motions, not all 0"
        document.complain(("direction",), message)


def check_base(document: Document, settings: Settings, model: Model) -> None:
    most = model.max_base_steps
    if isinstance(settings.base_steps, int) and settings.base_steps > most:
        message = f"leaves no room for finer levels; use at most {most:,}"
        document.complain(("base_steps",), message)


def check_smoothing(document: Document, settings: Settings, problem: Problem) -> None:
    method = settings.method()
    if not document.faults:  # a scheme may give a state a Brownian motion of its own
        problem = method.stepper.fitted(problem).with_its_noise(problem)
    for key, message in method.smoother.objections(problem, method.stepper, method.direction):
        document.complain((key,), message)
