"""What the tailored scheme reads from formulas, and the constants that it works out."""

import numpy as np
import pytest
from scipy import integrate, linalg
from support import GBM, HESTON, HYBRID, MARKET, PAIR, experiment, sabr, sde, system

from mlmc_cli.estimator.problem.schemes import SCHEMES
from mlmc_cli.estimator.problem.schemes.tailored.linear_flow import flow_of

CALL = {"name": "call", "strike": 1}
CLIPPED = {"nonnegative": ["x"]}
LOGARITHM = ", in its logarithm"


def fitted(model, quantity=CALL, scheme="tailored"):
    return SCHEMES[scheme].fitted(experiment(model, quantity).problem)


@pytest.mark.parametrize(
    ("model", "method", "is_exact"),
    [
        (GBM, "Gaussian law" + LOGARITHM, True),
        (sde(1, "2*(3 - x)", "0.3"), "Gaussian law", True),
        (sde(1, "sin(t) - x", "0.3"), "Gaussian law", False),
        (sde(1, "2*(3 - x)", "sqrt(0.1*max(x, 0))"), "noncentral χ²", True),
        (sde(1, "2*x*(3 - x)", "x*sqrt(x)"), "noncentral χ²", True),
        (sde(1, "1/x", "1"), "noncentral χ²", True),
        (sde(1, "0.1*x", "x^0.7"), "noncentral χ², absorbed at 0", True),
        (sde(1, "0", "1/x", **CLIPPED), "noncentral χ², absorbed at 0", True),
        (sde(1, "-1", "sqrt(x)", **CLIPPED), "noncentral χ², absorbed at 0", True),
        (sde(1, "0", "(1 + t)*x^0.7"), "conditionally noncentral χ², absorbed at 0", False),
        (sde(1, "x*(1 - x)", "0.3*x"), "second-order step" + LOGARITHM, False),
        (sde(1, "x - x^3", "0.3"), "second-order step", False),
        (sde(1, "1 - x", "0.3*x"), "Milstein step", False),
        # Each of these is one term away from a law that would be wrong for it.
        (sde(1, "0", "1/x"), "Milstein step", False),
        (sde(1, "1 - x", "0.3", **CLIPPED), "Milstein step", False),
        (sde(1, "0", "0.3", **CLIPPED), "Gaussian law", True),
        (sde(1, "1 - x^2", "sqrt(x)", **CLIPPED), "Euler step", False),
        (sde(1, "-1", "sqrt(abs(x))"), "Euler step", False),
        (sde(1, "0", "x*sqrt(1 + 1/x^2)"), "Euler step", False),
        (sde(-1, "0", "x"), "Milstein step", False),
    ],
)
def test_the_rule_of_one_state(model, method, is_exact):
    scheme = fitted(model)
    assert (scheme.methods(), scheme.traits.is_exact) == ({"x": method}, is_exact)


def test_a_model_in_formulas_is_read_as_the_built_in_one():
    drift, diffusion = {"x": 0, "v": "1.5*(0.05 - v)"}, {"x": "x*v^0.5", "v": "0.8*sqrt(v)"}
    written = system(drift, diffusion, 1, {"x": 1, "v": 0.03}, noise="independent")
    written["correlation"] = [[1, -0.7], [-0.7, 1]]
    assert fitted(written).methods() == fitted(MARKET).methods()
    assert fitted(written).traits == fitted(MARKET).traits
    assert fitted(MARKET).traits.shares_nodes


def test_a_cholesky_factor_in_the_variance_becomes_a_correlation():
    noise = {"x": ["x*sqrt(v)", 0], "v": ["s*r*sqrt(v)", "s*sqrt(1 - r^2)*sqrt(v)"]}
    drift, numbers = {"x": 0, "v": "1.5*(0.05 - v)"}, {"s": 0.8, "r": -0.7}
    written = system(drift, noise, 1, {"x": 1, "v": 0.03}, parameters=numbers)
    scheme, problem = fitted(written), experiment(written, CALL).problem
    assert scheme.traits == fitted(MARKET).traits
    assert scheme.with_its_noise(problem).model.correlation[0][1] == pytest.approx(-0.7)
    assert scheme.constants(problem.model.start, 1)["xi", 1] == pytest.approx(0.8)
    shares = [fitted(written, CALL | {"sensitivity": name}).traits.shares_nodes for name in "sr"]
    assert shares == [True, False]  # a correlation has no tangent


def test_only_the_states_that_the_quantity_depends_on_count():
    variance = fitted(MARKET, {"name": "cdf", "at": 0.02, "of": "v"})
    assert variance.traits.is_exact
    assert list(variance.methods()) == ["v"]
    assert fitted(PAIR).traits.is_exact


def test_a_state_that_needs_the_increments_themselves_shares_nodes_only_if_they_reach_0():
    tied = HYBRID | {"correlation": [[1, -0.5, 0.3], [-0.5, 1, 0.2], [0.3, 0.2, 1]]}
    price = CALL | {"weights": [1, -1, 0, 0]}
    assert fitted(HYBRID, price).traits.shares_nodes
    assert fitted(tied, price).traits.shares_nodes
    calm = tied | {"diffusion": tied["diffusion"] | {"v": "0.1*sqrt(v)"}}
    assert not fitted(calm, price).traits.shares_nodes


def test_a_sensitivity_keeps_the_terms_and_the_exponent_that_it_moves():
    cev = sde(1, "c*x^2", "x^b", parameters={"c": 0, "b": 0.7}, **CLIPPED)
    assert fitted(cev).traits.is_exact
    assert not any(fitted(cev, CALL | {"sensitivity": name}).traits.is_exact for name in "bc")


def test_splitting_needs_a_degree_of_freedom_and_room_for_a_sensitivity():
    at_one = HESTON | {"zeta": 1, "theta": 0.01, "xi": 0.2}
    methods = [
        fitted(model, CALL | more, "splitting").methods()["v"]
        for model, more in [(at_one, {}), (at_one, {"sensitivity": "theta"}), (MARKET, {})]
    ]
    assert methods == ["squared normal", "noncentral χ²", "noncentral χ²"]


@pytest.mark.parametrize(
    ("model", "mean"),
    [
        (HESTON, np.exp(0.02)),
        (sabr(0.6, 0.5), 1),
        (sabr(1, 0.5), None),  # a strict local martingale
        (sabr(1.5, -0.5), None),
        (sde(1, "x*(1 - x)", "0.3*x"), None),
    ],
)
def test_a_mean_is_claimed_only_for_a_true_martingale(model, mean):
    assert fitted(model).true_mean(experiment(model, CALL).problem) == pytest.approx(mean)


@pytest.mark.parametrize("dt", [1e-4, 0.7, 40])
def test_the_linear_flow_against_quadrature(dt):
    rates, noise = np.array([[0, 1], [-2, -0.1]]), np.array([[0.1, 0.2], [0.2, 1]])

    def integral(of):
        return integrate.quad_vec(
            lambda s: of(linalg.expm(rates * (dt - s)), s), 0, dt, 1e-20, 1e-12
        )[0]

    integrands = (lambda e, _: e), (lambda e, s: e * s / dt), (lambda e, _: e @ noise @ e.T)
    for found, integrand in zip(flow_of(rates, noise, dt), integrands, strict=True):
        np.testing.assert_allclose(found, integral(integrand), 1e-9)
