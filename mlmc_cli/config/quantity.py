"""The `quantity` section -> the estimator's Quantity."""

from dataclasses import replace

import numpy as np

from ..estimator.limits import MAX_JOINT_DIMENSION
from ..estimator.problem import quantity as quantities
from ..estimator.problem.formula import Formula, name, names_in, suggestion
from ..estimator.problem.model import HORIZON, Model, asset_suffixes
from ..estimator.problem.quantity import Quantity
from .document import Document
from .faults import shown
from .model import read_formula
from .scalars import as_list
from .schema import (
    Differentiable,
    Distribution,
    Gbm,
    GridRange,
    ModelSection,
    Option,
    Probability,
    QuantitySection,
)
from .validation import canonical_key


def _observable(document: Document, key: str, text: str | None, model: Model) -> Formula:
    if text is None:
        return name(next(iter(model.states)))
    faults = len(document.faults)
    formula = read_formula(document, ("quantity", key), text, model.start)
    if len(document.faults) == faults and names_in(formula).isdisjoint(model.states):
        document.complain(("quantity", key), f"involves no state; use {', '.join(model.states)}")
    return formula


def _option(document: Document, section: Option, model: Model) -> Quantity:
    weights, states = section.weights, list(model.states)
    if weights is not None and (len(weights) != len(states) or not any(weights)):
        message = f"give one weight for each state ({', '.join(states)}), not all of them 0"
        document.complain(("quantity", "weights"), message)
        weights = None
    make = {"digital": quantities.digital, "call": quantities.call, "put": quantities.put}
    return make[section.name](quantities.weighted_sum(states, weights), section.strike)


def _joint_density(document: Document, section: Distribution, model: Model) -> Quantity:
    point = as_list(section.at)
    most = min(len(model.states), model.drivers, MAX_JOINT_DIMENSION)
    if section.name == "cdf" or section.of or most == 1:
        document.complain(("quantity", "at"), "takes one number here; for several points use grid")
    elif len(point) > most:
        document.complain(
            ("quantity", "at"),
            f"has {len(point)} coordinates; give at most {most}: a joint density needs a state and "
            f"a Brownian motion for each, up to {MAX_JOINT_DIMENSION} (for a curve, use grid)",
        )
    return quantities.joint_density(list(model.states), point)


def _distribution(document: Document, section: Distribution, model: Model) -> Quantity:
    grid = section.grid
    if (section.at is None) == (grid is None):
        document.complain(("quantity", "at"), "give either at (a point) or grid (a curve)")
    if len(as_list(section.at)) > 1:
        return _joint_density(document, section, model)
    if isinstance(grid, GridRange):
        grid = np.linspace(grid.start, grid.stop, grid.points).tolist()
    make = quantities.density if section.name == "density" else quantities.cdf
    points = grid or as_list(section.at or 0.0)
    quantity = make(_observable(document, "of", section.of, model), points)
    return replace(quantity, is_curve=grid is not None)


def _parameter_names(model: Model, section: ModelSection) -> dict[str, tuple[str, ...]]:
    """What a sensitivity may name. A list-valued GBM key moves all its entries together."""
    names: dict[str, tuple[str, ...]] = {f"{state}0": (state,) for state in model.states}
    if isinstance(section, Gbm):
        suffixes = asset_suffixes(len(model.states))
        stems = {"x0": "x", "mu": "mu", "sigma": "sigma"}
        names = {key: tuple(stem + i for i in suffixes) for key, stem in stems.items()}
    return names | {key: (key,) for key in (*model.parameters, *model.states, HORIZON)}


def build_quantity(
    document: Document, section: QuantitySection, model: Model, model_section: ModelSection
) -> Quantity:
    if isinstance(section, Option):
        quantity = _option(document, section, model)
    elif isinstance(section, Probability):
        quantity = quantities.probability(_observable(document, "phi", section.phi, model))
    elif isinstance(section, Distribution):
        quantity = _distribution(document, section, model)
    else:
        observable = _observable(document, "of", section.of, model)
        quantity = quantities.quantile(observable, section.probability)
    if isinstance(section, Differentiable) and (wanted := section.sensitivity):
        names = _parameter_names(model, model_section)
        if key := canonical_key(wanted, names):
            return quantity.derivative(names[key])
        message = f"{shown(wanted)} is not a parameter of the model; {suggestion(wanted, names)}"
        document.complain(("quantity", "sensitivity"), message)
    return quantity
