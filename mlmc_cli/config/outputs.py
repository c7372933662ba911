"""What a config asks for: one problem, or with a list of sensitivities one for each."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ..estimator.problem.model import Model
from ..estimator.problem.problem import Problem
from ..estimator.problem.structure import is_idle
from .document import Document
from .faults import shown
from .models.section import ModelSection
from .problem import build_problem
from .quantities.grid import MAX_OUTPUTS
from .quantities.section import QuantitySection
from .sensitivity import PATH, Sensitivity, Vocabulary

MAX_SENSITIVITIES = 256
"""Room for every start, drift and volatility of the largest basket."""


class Asked(NamedTuple):
    problem: Problem
    """The only one, or the first."""
    listed: dict[str | None, Problem]
    """By the name of its sensitivity, if the config has a list of them."""
    gradient: Problem | None = None


def _check_list(
    document: Document, texts: list[str | None], read: list[Sensitivity], points: int
) -> None:
    if len(texts) > MAX_SENSITIVITIES:
        message = f"asks for {len(texts):,} results; name at most {MAX_SENSITIVITIES} in a list"
        document.complain(PATH, message)
    elif len(texts) * points > MAX_OUTPUTS:
        asks = f"asks for {len(texts)} results at each of {points:,} strikes"
        document.complain(PATH, f"{asks}; use at most {MAX_OUTPUTS} outputs in all")
    elif (again := next((i for i, each in enumerate(read) if each in read[:i]), None)) is not None:
        later, first = (shown(texts[i] or "null") for i in (again, read.index(read[again])))
        fault = "is named twice" if later == first else f"is the same as {first}"
        document.complain(PATH, f"{later} {fault}; delete one of the two")


def read_asked(
    document: Document,
    model: Model,
    of_model: ModelSection,
    section: QuantitySection,
    smoothing: str,
) -> Asked:
    vocabulary = Vocabulary(model, of_model, hasattr(section, "strike"))
    written = getattr(section, "sensitivity", None)
    build = partial(
        build_problem, model=model, of_model=of_model, section=section, smoothing=smoothing
    )
    if not ((is_all := vocabulary.means_all(written)) or isinstance(written, list)):
        one = vocabulary.read(document, written, document.swept.get(PATH, ()))
        return Asked(build(document, asked=one), {})
    texts: list[str | None] = vocabulary.every_name() if is_all else list(written or ())
    read = [vocabulary.read(document, text, texts) for text in texts[: MAX_SENSITIVITIES + 1]]
    value = build(document, asked=Sensitivity())
    if not document.faults:
        _check_list(document, texts, read, len(value.quantity.points))
    listed, first_order = dict[str | None, Problem](), list[Sensitivity]()
    for text, each in zip(texts, read, strict=False):
        if document.faults:
            return Asked(value, {})
        problem = build(own := replace(document, faults=[]), asked=each)
        if own.faults and is_all:
            document.warn(PATH, f"all leaves out {text}: {own.faults[0].message}")
            continue
        document.faults += own.faults
        listed[text] = problem
        first_order += [each] * (bool(each.names) and each.order == 1 and not is_idle(problem))
    # Moved together they may need a grid that none does alone. Then each runs by itself.
    together = replace(document, faults=[])
    gradient = build(together, asked=first_order) if first_order and not document.faults else None
    return Asked(next(iter(listed.values())), listed, None if together.faults else gradient)
