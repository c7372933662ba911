import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import GBM, MARKET, cli, sde, write_config

import mlmc_cli
from mlmc_cli.reference import exact_value


def assert_follows(result, state, cdf, every=32):
    """The true CDF at each quantile is within 4.5 binomial deviations of its level.

    Mirrored paths count as one.
    """
    levels = np.array(result.levels)
    bound = 4.5 * np.sqrt(levels * (1 - levels) / (result.samples / 2))
    for t, quantiles in zip(
        result.times[every::every], result.quantiles[state][every::every], strict=True
    ):
        assert np.all(np.abs(cdf(t, quantiles) - levels) < bound), t


def test_heston_has_its_laws_at_all_times_though_far_from_feller():
    """Its estimates leave the asset's own noise until T, which the paths must not."""
    result, zeta, xi = mlmc_cli.paths({"model": MARKET}), MARKET["zeta"], MARKET["xi"]

    def of_the_price(t, points):
        config = {"model": MARKET | {"T": t}, "quantity": {"name": "cdf", "grid": points}}
        return np.array(exact_value("heston", mlmc_cli.build_experiment(config).problem))

    def of_the_variance(t, points):
        scale = xi**2 * (1 - np.exp(-zeta * t)) / (4 * zeta)
        shape = 4 * zeta * MARKET["theta"] / xi**2, MARKET["v0"] * np.exp(-zeta * t) / scale
        return stats.ncx2.cdf(points / scale, *shape)

    assert_follows(result, "x", of_the_price)
    assert_follows(result, "v", of_the_variance)


def test_a_stiff_model_does_not_blow_up():
    result = mlmc_cli.paths({"model": sde(5, "-3000*x", "1")})
    assert_follows(result, "x", lambda _t, x: stats.norm.cdf(x, scale=6000**-0.5))


def test_times_are_the_models_own_where_a_clock_puts_a_jump_on_a_node():
    jump = 1 / np.pi
    result = mlmc_cli.paths({"model": sde(0, "1", "0.1 + (t > 1/pi)")})
    assert np.abs(result.times - jump).min() < 1e-12
    assert (result.times[0], result.times[-1]) == (0, 1)

    def cdf(t, x):
        return stats.norm.cdf(x, t, np.sqrt(0.01 * min(t, jump) + 1.21 * max(t - jump, 0)))

    assert_follows(result, "x", cdf)


def test_the_drawn_paths_have_the_models_increments_and_are_independent():
    paths = mlmc_cli.paths({"model": GBM}, 20).paths["x"]
    steps = np.diff(np.log(paths), axis=0) / (GBM["sigma"] * np.sqrt(GBM["T"] / 256))
    assert abs(steps.var() - 1) < 4 * np.sqrt(2 / steps.size)
    assert np.abs(np.corrcoef(steps.T) - np.eye(20)).max() < 4.5 / np.sqrt(len(steps))


def test_paths_that_fail_are_counted():
    result = mlmc_cli.paths({"model": sde(1, "log(x)", "1"), "scheme": "euler"})
    assert "paths overflow or leave the formulas' domain" in result.warnings[0]
    assert np.isfinite(result.quantiles["x"]).all()


def test_the_command_writes_a_table_and_a_figure():
    config = write_config(scheme="auto", sweep={"model.T": [2, 3]})
    run = cli("paths", config, "--paths", 2, "--set", "model.x0=50")
    assert "first point, model.T = 2" in run.stderr
    assert max(map(len, (run.stdout + run.stderr).splitlines())) <= 80
    first, *_, last = csv.DictReader(Path("results/case/paths.csv").read_text().splitlines())
    assert (first["path_2"], first["quantile_0.95"], last["t"]) == ("50.0", "50.0", "2.0")
    assert Path("results/case/paths.png").stat().st_size > 10_000
    assert mlmc_cli.paths(config).thresholds == {"x": 110}


@pytest.mark.parametrize("count", [-1, 101])
def test_the_number_of_paths_has_a_limit(count):
    assert "from 0 to 100" in cli("paths", write_config(), "--paths", count).stderr


def test_stopping_times_dates_walls_and_random_starts():
    model = sde("a", 0, 1, draw={"a": "uniform(0, 0.01)"}, reflecting={"x": [0, None]})
    quantity = {"name": "expectation", "of": "first_time(x >= 1) + sum(x, [0.25, 0.7])"}
    result = mlmc_cli.paths({"model": model, "quantity": quantity}, 40)
    paths, (times,) = result.paths["x"], result.stopping_times
    assert (result.dates, result.walls, paths.min() >= 0) == ((0.25, 0.7), {"x": [0]}, True)
    assert_follows(result, "x", lambda t, x: stats.halfnorm.cdf(x, scale=t**0.5))
    assert 0.005 < np.ptp(paths[0]) < 0.01
    first_node_past = np.where(paths >= 1, result.times[:, None], np.inf).min(axis=0)
    assert np.all(np.nan_to_num(times, nan=np.inf) <= first_node_past)
    assert 0 < np.isnan(times).sum() < times.size
    assert {"date", "wall", "first time"} <= {
        t.get_text().strip() for t in result.figure().legends[0].texts
    }
    assert all(word in result._repr_html_() for word in ("after T", "drawn"))
