import numpy as np
import pytest
from scipy import integrate, stats
from support import BATES, GBM, HESTON, KOU, MARKET, MERTON, experiment, jump, sde

from benchmarks.families.jumps import kou_law, merton_law
from mlmc_cli.reference import exact_value

PAPER = HESTON | {"mu": 0, "rho": -0.9, "zeta": 1, "xi": 0.1, "theta": 0.0025}


def exact(model, name, **keys):
    return exact_value(model["name"], experiment(model, {"name": name, **keys}).problem)


def test_gbm_is_scipys_lognormal():
    law = stats.lognorm(0.25 * 1.5**0.5, scale=100 * np.exp((0.03 - 0.25**2 / 2) * 1.5))
    assert exact(GBM, "digital", strike=400) == pytest.approx(law.sf(400), rel=1e-10)
    assert exact(GBM, "density", grid=[-1, 90]) == pytest.approx([0, law.pdf(90)])
    assert exact(GBM, "quantile", probability=0.01) == pytest.approx(law.ppf(0.01))
    assert exact(GBM, "put", strike=90) == pytest.approx(law.expect(lambda x: 90 - x, ub=90))


def test_heston_gives_the_papers_reference_values():
    assert exact(PAPER, "digital", strike=1) == pytest.approx(0.5146, abs=5e-5)
    assert exact(PAPER, "density", at=1) == pytest.approx(2.4475, abs=5e-5)


@pytest.mark.parametrize("horizon", [1e-4, 0.02, 5])
def test_heston_tends_to_the_lognormal_at_any_maturity(horizon):
    calm = HESTON | {"xi": 1e-4, "rho": 0, "theta": 0.04, "T": horizon}
    plain, strike = GBM | {"x0": 1, "mu": 0.02, "sigma": 0.2, "T": horizon}, 1 + 0.1 * horizon**0.5
    for name in ("digital", "call"):
        assert exact(calm, name, strike=strike) == pytest.approx(
            exact(plain, name, strike=strike), 1e-6
        )


def test_hestons_joint_density_integrates_to_its_marginal():
    def joint(variances):
        return [exact(HESTON, "density", at=[1.1, v]) for v in variances]

    marginal = integrate.fixed_quad(joint, 0, 0.2, n=30)[0]
    assert marginal == pytest.approx(exact(HESTON, "density", at=1.1), rel=1e-5)


@pytest.mark.parametrize(("model", "law"), [(MERTON, merton_law), (KOU, kou_law)])
def test_the_laws_with_jumps_agree_with_a_saddle_point_inversion(model, law):
    law = law(model)
    for x in (15, 95, 300):
        assert exact(model, "cdf", at=x) == pytest.approx(law.cdf(x), rel=1e-6)
        assert exact(model, "density", at=x) == pytest.approx(law.pdf(x), rel=1e-6)
    put = integrate.quad(law.cdf, 1, 90)[0]
    assert exact(model, "put", strike=90) == pytest.approx(put, rel=1e-6)


def test_bates_tends_to_merton_and_to_heston():
    calm = BATES | {"xi": 1e-4, "rho": 0, "v0": 0.04, "theta": 0.04, "mu": 0.02}
    for one, other in ((calm, MERTON), (BATES | {"jump_rate": 1e-9}, MARKET)):
        assert exact(one, "call", strike=90) == pytest.approx(exact(other, "call", strike=90), 1e-6)


def test_no_value_is_claimed_where_none_is_known():
    assert exact(sde(1, 0, "x"), "digital", strike=1) is None
    for model in (GBM, MERTON):
        assert exact(model | {"jumps": [jump([0.5], "x - 1")]}, "digital", strike=1) is None
    assert exact(GBM | {"x0": [1, 1]}, "digital", strike=1, weights=[1, 1]) is None
