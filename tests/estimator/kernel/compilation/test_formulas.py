"""Compiled formulas against NumPy, and their tangents against finite differences."""

import struct

import numpy as np
import pytest
from support import MARKET, assert_meets, experiment, sde, system, warned

import mlmc_cli
from mlmc_cli.estimator.kernel import launch
from mlmc_cli.estimator.kernel.compilation import cache, machine_code
from mlmc_cli.estimator.kernel.compilation.fingerprint import digest_of
from mlmc_cli.estimator.kernel.tracer import Tracer
from mlmc_cli.estimator.kernel.walks import scope
from mlmc_cli.estimator.problem.formula import evaluate
from mlmc_cli.estimator.problem.parser import MAX_LENGTH, parse
from mlmc_cli.estimator.problem.problem import Problem
from mlmc_cli.estimator.problem.quantity import Quantity
from mlmc_cli.estimator.problem.schemes import SCHEMES

# Each is defined for all arguments, and keeps them of order one.
SHAPES = [
    *(f"{function}(#)" for function in ("sin", "cos", "tanh", "atan", "erf", "abs", "sign")),
    *(f"{function}(0.9*sin(#))" for function in ("tan", "asin", "acos", "sinh", "cosh", "exp")),
    *(f"{function}(2 + cos(#))" for function in ("log", "log10", "sqrt", "1/")),
    *("(# + #)", "(# - #)", "(# * #)", "min(#, #)", "max(#, #, #)", "(# < #)*#", "(0 <= # <= 1)"),
]
LEAVES = ["x", "y", "x", "y", "t", "0.7", "e", "x²", "pow(1 + y^2, x)", "(1 + x^2)^-1.5", "x^0"]
BUMP = 1e-6


def random_text(generator, depth):
    if not depth:
        return generator.choice(LEAVES)
    first, *rest = generator.choice(SHAPES).split("#")
    return first + "".join(random_text(generator, generator.integers(depth)) + r for r in rest)


def deep_text(generator):
    text = random_text(generator, 2)
    for _ in range(10):
        text = generator.choice(SHAPES[:13]).replace("#", f"{text} + {random_text(generator, 1)}")
    return text


def assert_close_to_differences(slopes, function, at):
    """But for a lane that a kink or a jump lies right beside."""
    up, here, down = (function(at + shift) + 0 * at for shift in (BUMP, 0, -BUMP))
    is_smooth = np.abs(up - 2 * here + down) < 1e-9
    assert is_smooth.mean() > 0.8
    np.testing.assert_allclose(slopes[is_smooth], ((up - down) / 2 / BUMP)[is_smooth], 1e-5, 1e-6)


@pytest.mark.parametrize("seed", [1])
def test_values_and_gradients_of_random_formulas(seed):
    generator = np.random.default_rng(seed)
    texts = [
        *(random_text(generator, 3) for _ in range(24)),
        *(deep_text(generator) for _ in "123456"),
    ]
    texts += [shape.replace("#", "x", 1).replace("#", "y") for shape in SHAPES]
    formulas = tuple(parse(text, ["x", "y", "t"]) for text in texts)
    plane = system({"x": 0, "y": 0}, {"x": [1, 0], "y": [0, 1]})
    problem = Problem(experiment(plane).problem.model, Quantity(formulas))
    tracer = Tracer(problem, SCHEMES["euler"])
    x, y = noise = generator.standard_normal((2, tracer.lanes))
    for row, formula in enumerate(formulas):
        trace = tracer(noise[None], 1.0, np.zeros((1, 2)), 0.0, of=row)

        def value(x, y, formula=formula):
            return evaluate(formula, {"x": x, "y": y, "t": 1.0})

        np.testing.assert_allclose(trace.values[row], value(x, y), 1e-10, 1e-11, err_msg=texts[row])
        assert_close_to_differences(trace.gradient[0, 0], lambda at: value(at, y), x)
        assert_close_to_differences(trace.gradient[0, 1], lambda at: value(x, at), y)


def test_milsteins_step_on_the_longest_formula_allowed():
    text = "0.2" + "".join(f"*(1+sin({k}*x)/{k}00)" for k in range(1, 200))
    assert len(text) > 0.98 * MAX_LENGTH
    problem = experiment(sde(1, 0, text), scheme="milstein").problem
    tracer, formula = Tracer(problem, SCHEMES["milstein"]), parse(text, ["x"])
    noise = np.random.default_rng(1).standard_normal((2, 1, tracer.lanes)) / 2

    def end(first):
        x = 1 + 0 * first
        for w in (first, noise[1, 0]):
            b = evaluate(formula, {"x": x + 1e-20j})  # a complex step gives the slope exactly
            x = x + b.real * w + b.real * b.imag / 1e-20 * (w**2 - 0.5) / 2
        return x

    trace = tracer(noise, 0.5, np.zeros((2, 1)), 0.0, of=0)
    np.testing.assert_allclose(trace.values[0], end(noise[0, 0]), 1e-11)
    assert_close_to_differences(trace.gradient[0, 0], end, noise[0, 0])


def test_a_sensitivity_passes_through_a_deep_formula_and_its_clipped_root():
    """The nest is the identity, so the price is that of the plain model."""
    nest = "s*sqrt(x)"
    for _ in range(4):
        nest = f"tan(atan({nest}))"
    model = sde(0.1, 0, nest, parameters={"s": 0.6}, nonnegative=["x"])
    call = {"name": "call", "strike": 0.1, "sensitivity": "s"}
    deep, plain = (
        mlmc_cli.convergence(experiment(each, call, levels=3, samples=256, smoothing="none"))
        for each in (model, model | {"diffusion": {"x": "s*sqrt(x)"}})
    )
    assert deep.estimate == pytest.approx(plain.estimate, rel=1e-9)
    assert not any(level.failed_solves for level in deep.levels)


def test_parts_that_are_constant_only_in_effect():
    asked = experiment(
        sde(0, "exp(x^0) + asin(x/x)", 1) | {"states": {"x": 1}}, {"name": "cdf", "at": 5}
    )
    assert_meets(
        mlmc_cli.estimate(asked, 1e-4), 0.5 * (1 + evaluate(parse("erf((4 - e - π/2)/√2)", []), {}))
    )


UNDEFINED_BELOW_0 = ["sqrt(x)^2", "sqrt(x)*sqrt(x)", "exp(log(x))", "x + log(x) - log(x)"]


@pytest.mark.parametrize(
    "text", [*UNDEFINED_BELOW_0, "x + 0*sqrt(x)", "x + max(sqrt(x), 0)", "x + (sqrt(x) > 9)"]
)
def test_an_answer_is_not_given_outside_a_formulas_domain(text):
    result = mlmc_cli.estimate(
        experiment(sde(0, 0, 1), {"name": "expectation", "of": text}, "auto"), 1e-2
    )
    assert not result.converged
    assert warned(result, "leave the formulas' domain")


@pytest.mark.parametrize("scheme", ["euler", "tailored"])
@pytest.mark.parametrize("text", UNDEFINED_BELOW_0[:2])
def test_nor_is_a_drift_read_outside_its_domain(text, scheme):
    """As −x it would be a Gaussian law. Nearly all paths from 0 go below it."""
    with pytest.raises(mlmc_cli.ConfigError, match="leave the formulas' domain"):
        mlmc_cli.estimate(experiment(sde(0, f"-{text}", 1), {"name": "cdf", "at": 1}, scheme), 1e-2)


def test_code_in_chunks_gives_the_samples_of_code_in_one_piece(monkeypatch):
    """With χ² tables, bridges, a memo and shared nodes: every kind of value is handed on."""
    barrier = {"name": "expectation", "of": "max(x - 100, 0)*(running_max(x) < 130)"}
    asked = experiment(MARKET, barrier, "tailored", levels=2, samples=64)
    whole = mlmc_cli.convergence(asked)
    monkeypatch.setattr(scope, "_MOST_AT_ONCE", 5)
    monkeypatch.setattr(scope, "_CHUNK", 40)
    monkeypatch.setattr(launch, "_kernels", {})
    monkeypatch.setattr(cache, "_loaded", {})
    monkeypatch.setattr(cache, "digest_of", lambda name: f"in chunks {digest_of(name)}")
    made, make = [], scope.new_row
    monkeypatch.setattr(scope, "new_row", lambda: made.append(1) or make())
    monkeypatch.setattr(cache, "cached", lambda _name, _key, compiled: compiled())
    chunked = mlmc_cli.convergence(asked)
    assert made
    for one, other in zip(whole.levels, chunked.levels, strict=True):
        assert (other.mean, other.variance) == pytest.approx((one.mean, one.variance), rel=1e-6)


def test_no_text_or_number_of_a_users_reaches_the_compiler(monkeypatch):
    texts, make = [], machine_code.object_code
    monkeypatch.setattr(machine_code, "object_code", lambda text: texts.append(text) or make(text))
    monkeypatch.setattr(cache, "cached", lambda _name, _key, compiled: compiled())
    drift = {"giraffe": "-okapi*atan(atan(giraffe))^3 + 0.8125"}
    model = system(drift, {"giraffe": 1}, parameters={"okapi": 0.40625})
    mlmc_cli.estimate(experiment(model, {"name": "cdf", "at": 1}), 1e-2)
    assert texts
    numbers = [struct.pack(">d", number).hex() for number in (0.8125, 0.40625)]
    assert not [word for word in ("giraffe", "okapi", *numbers) if word in "".join(texts)]
