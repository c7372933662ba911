"""Whole fits, against the exact likelihood's maximum and its posterior."""

import math

import numpy as np
import pytest
import yaml
from scipy import interpolate, linalg, signal, stats
from support import ROOT, digits, jump, sde, warned

import mlmc_cli
from benchmarks import coverage
from benchmarks.families import likelihoods as families


def studied(family, seed=1):
    return family(np.random.default_rng(seed))


def fitted(config, **options):
    return mlmc_cli.fit(config, **{"profiles": False, "max_seconds": 60} | options)


def assert_is_the_maximum(result, study):
    """Within four times the errors that it may have."""
    exact, found = study.maximum(), result.parameters.values()
    assert result.converged, result.warnings
    assert result.simulation_error <= result.tol
    assert np.all(
        np.abs([p.estimate for p in found] - exact.estimates) < 4 * result.tol * exact.errors
    )
    np.testing.assert_allclose(
        [p.standard_error for p in found], exact.errors, coverage.MOST_SPREAD
    )
    assert abs(result.log_likelihood - exact.value) < 4 * result.log_likelihood_error + 0.01


@pytest.mark.parametrize("seed", range(len(families.FAMILIES) - 1))
def test_each_family_from_a_random_guess(seed):
    """But for Kou's, which takes ten seconds."""
    comparison = coverage.compared(seed, 60)
    assert comparison.converged and not comparison.is_wrong


@pytest.mark.parametrize(
    ("family", "factors"),
    [
        (families.reverting, (1e3, -50, 1e-3)),
        (families.reverting, (-1, 1e3, 1e4)),
        (families.square_root, (0, 0, 0)),
        (families.square_root, (1e-3, 1e3, -100)),
        (families.proportional_noise, (300, 0.01, 0.01)),
        (families.bent_oscillator, (0.01, 30, 0.02)),
    ],
)
def test_a_very_poor_guess_arrives(family, factors):
    study = studied(family)
    guess = {key: value * f for (key, value), f in zip(study.truth.items(), factors, strict=True)}
    assert_is_the_maximum(fitted(study.config(guess)), study)


def test_an_outlier_is_fitted_and_named():
    """The model is the hyperbolic sine of a reverting state."""

    def logs(p, times, rows):
        u, decay = np.arcsinh(rows[:, 0]), math.exp(-p["k"] / 10)
        deviation = p["s"] * math.sqrt((1 - decay**2) / 2 / p["k"])
        return stats.norm.logpdf(u[1:], decay * u[:-1], deviation) - np.log(np.cosh(u[1:]))

    noise = np.random.default_rng(1).normal(0, 0.1, 600)
    x = np.sinh(signal.lfilter([1], [1, -0.9], noise) + 3 * (np.arange(600) == 100))
    model = sde(0, "s^2*x/2 - k*sqrt(1 + x^2)*log(x + sqrt(1 + x^2))", "s*sqrt(1 + x^2)")
    study = families.Study(model, {"k": 1.0, "s": 0.3}, {"t": np.arange(600) / 10, "x": x}, logs)
    assert_is_the_maximum(result := fitted(study.config()), study)
    assert warned(result, "The residuals reject the model") and warned(result, "at row 100")
    assert result.residuals["x"].largest > 15


def test_a_kink_in_the_drift():
    def logs(p, times, rows):
        """From the modes of a Markov chain with the same stationary law."""
        nodes, h = np.linspace(-5, 3.5, 1701, retstep=True)
        height, at_rows = (
            -(p["k"] * x**2 + p["c"] * np.maximum(x, 0) ** 2) / 2 / p["s"] ** 2
            for x in (nodes, rows[:, 0])
        )
        rate, ratios = p["s"] ** 2 / 2 / h**2, np.exp(np.diff(height))
        leaving = rate * (np.append(ratios, 0) + np.append(0, 1 / ratios))
        decays, modes = linalg.eigh_tridiagonal(
            leaving, -rate + 0 * ratios, select="i", select_range=(0, 59)
        )
        at = interpolate.CubicSpline(nodes, modes)(rows[:, 0])
        return np.log((at[:-1] * at[1:]) @ np.exp(-0.2 * decays) / h) + np.diff(at_rows)

    generator, truth = np.random.default_rng(1), {"k": 0.5, "c": 2.0, "s": 1.0}
    step = families.heun_step(generator, lambda x: -0.5 * x - 2 * max(x, 0), 1)
    data = dict(zip("tx", families.simulated(generator, 0.2, 0, step), strict=True))
    study = families.Study(sde(0, "-k*x - c*max(x, 0)", "s"), truth, data, logs)
    assert_is_the_maximum(fitted(study.config()), study)


def test_a_jump_at_a_given_time_and_a_drift_in_time():
    times, generator = np.arange(200) / 10 + 3, np.random.default_rng(1)
    means = 2 * np.diff(np.sin(times)) + 5 * np.diff(1.0 * (times > 7.25) + (times > 11.99))
    data = {"t": times, "x": np.append(0, generator.normal(means, 0.3 * 0.1**0.5).cumsum())}

    def logs(p, times, rows):
        own = p["a"] * np.diff(np.sin(times)) + p["d"] * np.diff(
            1.0 * (times > 7.25) + (times > 11.99)
        )
        return stats.norm.logpdf(np.diff(rows[:, 0]), own, p["s"] * 0.1**0.5)

    model = sde(0, "a*cos(t)", "s", jumps=[jump([7.25, 12], "x + d")])
    study = families.Study(model, {"a": 2.0, "d": 5.0, "s": 0.3}, data, logs)
    assert_is_the_maximum(fitted(study.config()), study)


def prices(count=1):
    steps = np.random.default_rng(1).normal(0, 0.02, (300, count))
    return {"file": np.exp(steps.cumsum(axis=0)), "step": 0.01}


def test_gbm_has_the_textbook_estimates_and_criteria():
    data = prices()
    result = fitted({"model": {"name": "gbm", "sigma": 1}, "data": data, "fit": ["mu", "sigma"]})
    returns = np.diff(np.log(data["file"][:, 0]))
    sigma, own = returns.std() / 0.1, result.parameters["sigma"]
    height = (
        stats.norm.logpdf(returns, returns.mean(), returns.std()) - np.log(data["file"][1:, 0])
    ).sum()
    assert (own.estimate, own.standard_error) == pytest.approx((sigma, sigma / 598**0.5), 2e-3)
    assert own.robust_standard_error == pytest.approx(
        own.standard_error * (stats.kurtosis(returns) / 2 + 1) ** 0.5, 0.01
    )
    assert (result.aic, result.bic) == pytest.approx(
        (4 - 2 * height, 2 * math.log(299) - 2 * height), abs=2e-3
    )
    assert [level.steps for level in result.levels] == [1] and not result.warnings


def test_one_name_may_stand_for_all_assets_and_a_number_may_follow_a_fitted_one():
    model = {"name": "gbm", "x0": [1, 1], "sigma": 1, "mu": "sigma^2/2"}
    result = fitted({"model": model, "data": (data := prices(2)), "fit": "sigma"})
    sigma = np.sqrt(np.mean(np.diff(np.log(data["file"]), axis=0) ** 2)) / 0.1
    assert result.parameters["sigma"].estimate == pytest.approx(sigma, 1e-3)
    written = result.fitted_config["model"]
    assert (written["mu"], written["x0"]) == ("sigma^2/2", data["file"][-1].tolist())


def test_a_parameter_on_its_bound():
    model = {"name": "merton", "sigma": 0.3, "jump_rate": 2, "jump_mean": -0.3, "jump_sigma": 0.01}
    result = fitted({"model": model, "data": prices(), "fit": ["sigma", "jump_rate"]})
    sigma, rate = result.parameters.values()
    assert result.converged and warned(result, "jump_rate is on the bound of its domain, at 0")
    assert rate.is_on_a_bound and rate.standard_error is None and sigma.standard_error


@pytest.mark.parametrize(("drift", "noise"), [("a*b*(m - x)", "s"), ("s*(m - x)", ["a*x", "b*x"])])
def test_parameters_that_make_up_for_each_other(drift, noise):
    model, data = (
        sde(1, drift, noise, parameters=dict.fromkeys("abms", 1)),
        studied(families.proportional_noise, 2).data,
    )
    result = fitted({"model": model, "fit": [*"abms"], "data": {"file": data}})
    assert warned(result, "The data do not determine a, b:")
    assert [p.standard_error is None for p in result.parameters.values()] == [
        True,
        True,
        False,
        False,
    ]


def test_a_long_series_from_afar_against_least_squares():
    x = signal.lfilter([1], [1, -0.9], np.random.default_rng(1).standard_normal(40_000)) + 3
    model = sde(1, "k*(m - x)", "s", parameters={"k": 1, "m": 1, "s": 1})
    result = fitted({"model": model, "data": {"file": x, "step": 1e-4}, "fit": ["k", "m", "s"]})
    slope, offset = np.polyfit(x[:-1], x[1:], 1)
    assert result.converged
    for name, exact in {"k": -1e4 * math.log(slope), "m": offset / (1 - slope)}.items():
        own = result.parameters[name]
        assert abs(own.estimate - exact) < result.tol * own.standard_error


def test_profiles_are_those_of_the_exact_likelihood():
    study = studied(families.proportional_noise)
    result = fitted(study.config(), profiles=True)
    profile, exact = result.profiles["s"], study.maximum()
    for value, height in [*zip(profile.values, profile.log_likelihoods, strict=True)][1::4]:
        held = study._replace(
            truth={k: study.truth[k] for k in "km"},
            logs=lambda p, *rest, s=value: study.logs(p | {"s": s}, *rest),
        )
        assert height == pytest.approx(held.maximum().value - exact.value, rel=0.1, abs=0.05)


def test_profiles_along_a_bent_ridge_stay_below_the_maximum_and_dispute_the_interval():
    config = yaml.safe_load((ROOT / "configs/fits/short_rate.yaml").read_text())
    config["data"] |= {"file": ROOT / "configs/fits/short_rate.csv", "to": 2011}
    config["model"]["diffusion"] = {"r": "s*r^g"}
    result = fitted(config, profiles=True)
    assert warned(result, "interval is too narrow for m, s,")
    for profile in result.profiles.values():
        assert len(profile.values) > 6
        assert max(profile.log_likelihoods) == 0


def test_a_posterior_with_a_long_ridge_against_quadrature():
    study = studied(families.square_root, 5)
    prior = {"k": "exponential(2)", "m": "uniform(0, 5)"}
    result = fitted(study.config(prior=prior) | {"fit": ["k", "m"]})
    k, m = np.meshgrid(np.geomspace(0.01, 7, 40), np.geomspace(0.25, 5, 40))
    logs = np.vectorize(lambda k, m: study.log_likelihood([k, m, study.truth["s"]]))(k, m)
    weights = np.exp(logs - logs.max() - k / 2) * k * m
    weights[-1] /= 2
    assert result.converged and result.posterior.effective_sample_size >= 1000
    for own, values in zip(result.posterior.parameters.values(), (k, m), strict=True):
        mean = np.average(values, weights=weights)
        assert abs(own.mean - mean) < 4 * own.simulation_error
        assert own.standard_deviation == pytest.approx(
            np.average((values - mean) ** 2, weights=weights) ** 0.5, 0.15
        )


def test_a_prior_outside_the_domain_gives_no_posterior():
    result = fitted(studied(families.reverting).config(prior={"s": "uniform(-2, -1)"}))
    assert not result.converged and warned(result, "There is no posterior")


def test_time_runs_out_and_a_resumed_fit_has_the_digits_of_an_unbroken_one(monkeypatch):
    from mlmc_cli.estimator.execution.pool import Pool
    from mlmc_cli.report.storage import _strict

    config, asked = studied(families.double_well).config(), iter(range(10**6))
    execution = mlmc_cli.Execution(checkpoint="fit.checkpoint", resume=True, workers=2)
    with monkeypatch.context() as patch:
        patch.setattr(Pool, "elapsed", property(lambda _: next(asked)))
        cut = fitted(config, execution=execution)
    assert not cut.converged and warned(cut, "Time ran out")
    assert all(p.standard_error is None and p.estimate != p.guess for p in cut.parameters.values())
    resumed, alone = (
        fitted(config, execution=execution),
        fitted(config, execution=mlmc_cli.Execution(workers=1)),
    )
    assert resumed.converged and digits(_strict(resumed)) == digits(_strict(alone))
    with pytest.raises(mlmc_cli.CheckpointError, match="of another fit: seed was 1, is now 2"):
        fitted(config | {"seed": 2}, execution=execution)
