"""Settings that are valid alone, but not for this model or quantity."""

from typing import Any

from ..estimator.limits import MAX_PATH_VALUES
from ..estimator.multilevel.discretisation_bias import WINDOW
from ..estimator.problem.model import Model
from ..estimator.problem.quantity import Kind
from ..estimator.problem.specification import Problem
from .document import Document
from .scalars import read_word
from .schema import Settings


def check_scheme(document: Document, entries: dict[str, Any], model: Model | None) -> None:
    """From the raw entries, so that it is reported beside faults within the sections."""
    section = entries["model"] if isinstance(entries.get("model"), dict) else {}
    is_heston = any(k.lower() == "name" and read_word(v) == "heston" for k, v in section.items())
    needs_areas = is_heston or (model is not None and not model.noise_commutes())
    if needs_areas:
        document.complain(
            ("scheme",),
            f"milstein needs Lévy areas for {'Heston' if is_heston else 'this model'}, whose noise "
            "does not commute; use antithetic or euler",
        )


def check_sizes(document: Document, settings: Settings, model: Model) -> None:
    direction = settings.direction
    if isinstance(direction, list) and (len(direction) != model.drivers or not any(direction)):
        message = f"give one entry for each of the {model.drivers} Brownian motions, not all 0"
        document.complain(("direction",), message)
    most = MAX_PATH_VALUES // model.drivers >> WINDOW
    if isinstance(settings.base_steps, int) and settings.base_steps > most:
        message = f"leaves no room for finer levels; use at most {most:,}"
        document.complain(("base_steps",), message)


def _smoothing_fault(smoothing: str, problem: Problem) -> str | None:
    quantity = problem.quantity
    if smoothing == "none" and quantity.kind == Kind.DENSITY:
        return (
            "a density is the mean of a Dirac delta, which has infinite variance unless it is "
            "smoothed; use numerical or kernel"
        )
    if smoothing == "none" and quantity.divides_by_slope:
        return "an unsmoothed indicator has derivative 0 on almost every path; use numerical"
    if smoothing == "kernel" and quantity.kind != Kind.DENSITY:
        return "kernel is for densities; use numerical or none"
    one_factor = problem.model.drivers == 1 and problem.is_linear
    if smoothing == "last_step" and not (one_factor and quantity.kind == Kind.PROBABILITY):
        return (
            "last_step is for digitals and CDFs of a model with one Brownian motion; use numerical"
        )
    return None


def check_smoothing(document: Document, settings: Settings, problem: Problem) -> None:
    if fault := _smoothing_fault(settings.smoothing, problem):
        document.complain(("smoothing",), fault)
    if settings.smoothing == "last_step" and settings.scheme == "antithetic":
        document.complain(("scheme",), "antithetic does not go with last_step; use milstein")
    if settings.smoothing == "numerical" and settings.direction == "independent":
        observable = problem.quantity.observables[0]
        if not problem.quantity.is_joint and problem.model.private_driver(observable) is None:
            message = "no Brownian motion drives this quantity's state alone; use auto"
            document.complain(("direction",), message)
