"""A sampler's key changes with all that its samples depend on, and with nothing else."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pytest
from single_samples import sampler
from support import HESTON

from mlmc_cli.estimator.problem.formula import name, number
from mlmc_cli.estimator.problem.model import Jump, Wall
from mlmc_cli.estimator.problem.quantity import Partial, Payoff, Weight
from mlmc_cli.estimator.problem.schemes import SCHEMES
from mlmc_cli.estimator.sampling.importance import ImportanceSampling
from mlmc_cli.estimator.sampling.sampler import Accuracy, Control, Ensemble, Integrand
from mlmc_cli.estimator.smoothing import SMOOTHINGS

LEVEL = sampler(HESTON, {"name": "density", "at": [1, 0.04]})
INTEGRAND = LEVEL.integrand
MODEL, QUANTITY = INTEGRAND.problem.model, INTEGRAND.problem.quantity

# Another value for every field. A new field fails the first test until it is listed here.
CHANGES = {
    "model": {
        "states": dict(reversed(MODEL.states.items())),
        "parameters": MODEL.parameters | {"xi": 0.2 + 1e-16},
        "drift": (number(1), MODEL.drift[1]),
        "diffusion": MODEL.diffusion[::-1],
        "horizon": 2.0,
        "nonnegative": (),
        "correlation": ((1.0, 0.5), (0.5, 1.0)),
        "definitions": (("xi", name("theta")),),
        "walls": (Wall("x", 1, number(2), absorbs=True),),
        "drawn": ("z",),
        "random_starts": (("x", name("theta")),),
        "clock": (number(0), number(0.3), number(1)),
        "jumps": (Jump(number(1), (), (), (("x", number(2)),)),),
    },
    "quantity": {
        "observables": (name("v"), name("x")),
        "points": ((1.0, 0.05),),
        "weight": Weight.TANGENT,
        "is_dirac": False,
        "sign": -1.0,
        "strict": True,
        "sensitivity": ("xi",),
        "payoff": Payoff(name("x")),
        "order": 2,
        "has_strikes": True,
        "discount": name("v"),
        "gradient": (Partial(("xi",), 0.1),),
    },
    "integrand": {
        "scheme": SCHEMES["antithetic"],
        "smoothing": SMOOTHINGS["kernel"],
        "seed": 8,
        "sobol": True,
        "directions": ((0.0, 1.0), (1.0, 0.0)),
        "scales": (0.1, 0.02),
        "importance": ImportanceSampling((np.ones((4, 2)),)),
        "control": Control(0.5, 1.0),
        "ensemble": Ensemble(1e-9, (0.0,)),
        "side": 1,
        "is_retimed": True,
    },
    "accuracy": {
        "newton_tolerance": 1e-3,
        "laguerre_points": 4,
        "always_scan": True,
        "scan_density": 4,
        "reach": 9.0,
        "room": 1e-3,
    },
    "level": {
        "steps": 32,
        "fine": Accuracy(1e-2),
        "coarse": None,
        "pilot": True,
        "lanes": 5,
        "cold": True,
        "only": 0,
    },
}
NOT_SAMPLED = {"quantile": 0.5, "implies_volatility": True, "is_curve": True, "factor": 2.0}
NOT_SAMPLED |= {"formula": name("x")}


def key_with(part=None, **change):
    def changed(name, value):
        return replace(value, **change) if name == part else value

    problem = replace(
        INTEGRAND.problem, model=changed("model", MODEL), quantity=changed("quantity", QUANTITY)
    )
    fine = LEVEL.fine._replace(**change) if part == "accuracy" else LEVEL.fine
    integrand = changed("integrand", replace(INTEGRAND, problem=problem))
    return integrand.key, changed("level", replace(LEVEL, fine=fine)).key


def test_every_field_is_described_or_known_not_to_matter():
    def names(value):
        return {field.name for field in fields(value)}

    assert names(INTEGRAND.problem) == {
        "model",
        "quantity",
        "written",
        "parts",
    }  # those are for jobs
    shown_by_formulas = {"spare_motions", "grid_unit", "random_parameters"}
    assert names(MODEL) == {*CHANGES["model"], *shown_by_formulas}
    assert names(QUANTITY) == {*CHANGES["quantity"], *NOT_SAMPLED}
    assert names(INTEGRAND) == {"problem", *CHANGES["integrand"]}
    assert set(Accuracy._fields) == CHANGES["accuracy"].keys()
    assert names(LEVEL) == {"integrand", *CHANGES["level"]}


@pytest.mark.parametrize(("part", "field"), [(p, f) for p in CHANGES for f in CHANGES[p]])
def test_a_change_gives_another_key(part, field):
    assert key_with(part, **{field: CHANGES[part][field]}) != key_with()


def test_every_part_of_importance_sampling_is_in_the_key():
    ones = np.ones((4, 2))
    importance = ImportanceSampling((ones,), (0 * ones, ones), (0.5, 0.5), (0.0,))
    other = {
        "lines": (-ones,),
        "shifts": (0 * ones, 2 * ones),
        "shares": (0.1, 0.9),
        "usual": (1.0,),
    }
    assert other.keys() == {field.name for field in fields(importance)}
    variants = [importance, *(replace(importance, **{name: other[name]}) for name in other)]
    assert len({key_with("integrand", importance=each) for each in variants}) == len(variants)


def test_what_no_sample_depends_on_leaves_the_key():
    assert key_with("quantity", **NOT_SAMPLED) == key_with()
    digital = sampler(HESTON, {"name": "digital", "strike": 1}).integrand
    assert replace(digital, scales=(5.0,)).key == digital.key


@pytest.mark.parametrize(("of", "is_new"), [("abs(x)", True), ("x^2", False)])
def test_only_scans_past_a_kink_are_not_taken_from_older_checkpoints(of, is_new):
    level = sampler(HESTON, {"name": "density", "of": of, "at": 1})
    scanning = replace(level, fine=level.fine._replace(always_scan=True))
    assert ("finds_kinks" in scanning.description()) == is_new


def test_a_new_field_or_class_name_leaves_the_key():
    @dataclass(frozen=True)
    class Later(Integrand):
        tilt: float = 0.0

    assert Later(*(getattr(INTEGRAND, f.name) for f in fields(INTEGRAND))).key == INTEGRAND.key
