import io
import pickle
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest
from support import DIGITAL, GBM, PAIR, experiment, write_config

import mlmc_cli

CONFIG = {"model": GBM, "quantity": DIGITAL, "scheme": "euler", "samples": 500, "levels": 4}
MARKUP = "<script>$a$ & b"
CURVE = {"name": "cdf", "grid": [90, 100, 110]}


@pytest.fixture(scope="module")
def shown():
    """Each with the number of its records."""
    config = CONFIG | {"title": MARKUP}
    return [
        (mlmc_cli.estimate(config, 1e-2), 1),
        (mlmc_cli.estimate(config | {"quantity": CURVE}, 1e-2), 3),
        (mlmc_cli.convergence(config), 5),
        (mlmc_cli.complexity(config, [1e-2, 3e-3]), 2),
        (mlmc_cli.sweep(config, {"seed": [1, 2]}, job="convergence"), 2),
        (mlmc_cli.sweep(config | {"quantity": CURVE}, {"model.T": [1, 2]}, tol=1e-2), 6),
        (mlmc_cli.paths(config), 257),
    ]


def test_a_path_or_a_dict_stands_for_an_experiment():
    sources = experiment(), write_config(), Path(write_config()), CONFIG
    assert len({mlmc_cli.estimate(source, 1e-2).estimate for source in sources}) == 1
    with pytest.raises(TypeError, match="a path or a dict"):
        mlmc_cli.estimate(3, 1e-2)


def test_a_job_for_one_result_does_not_pass_over_a_sweep():
    with pytest.raises(mlmc_cli.ConfigError, match=r"run it with sweep\(\)"):
        mlmc_cli.estimate(CONFIG | {"sweep": {"seed": [1, 2]}}, 1e-2)
    with pytest.raises(mlmc_cli.ConfigError, match="has no key"):
        mlmc_cli.sweep(CONFIG, tol=1e-2)
    with pytest.raises(mlmc_cli.InputError, match="did you mean estimate"):
        mlmc_cli.sweep(CONFIG, {"seed": [1]}, job="estimat")


def test_a_repr_is_one_line_and_never_hides_a_miss(shown):
    assert all(len(repr(each)) <= 120 and "\n" not in repr(each) for each, _ in shown)
    missed = replace(shown[0][0], converged=False)
    assert "MISSES" in repr(missed)
    assert "1 MISS" in repr(mlmc_cli.Study([missed, shown[0][0]]))
    assert "†" in missed._repr_html_()


def test_html_is_a_table_in_which_text_stays_text(shown):
    for each, _ in shown:
        page = ElementTree.fromstring(each._repr_html_().replace("&emsp;", " "))
        assert page.find("p/b").text == MARKUP
        assert page.findall("table/tbody/tr/td")


def test_records_are_flat_and_alike(shown):
    for each, count in shown:
        records = each.records()
        assert len(records) == count
        assert len({tuple(record) for record in records}) == 1
        assert all(isinstance(v, str | int | float | None) for r in records for v in r.values())
    curve = shown[1][0]
    assert [(r["at"], r["estimate"]) for r in curve.records()] == list(
        zip(CURVE["grid"], curve.estimate, strict=True)
    )


def test_records_of_a_plane_name_its_states():
    grid = {"x2": [80, 100], "x1": [90, 120]}
    result = mlmc_cli.estimate(experiment(PAIR, {"name": "density", "grid": grid}), rel_tol=0.1)
    assert [[r["at.x2"], r["at.x1"]] for r in result.records()] == result.pointwise.grid


def test_a_figure_needs_no_file_and_keeps_its_look_under_the_users_settings(shown):
    with matplotlib.rc_context({"text.usetex": True, "pdf.fonttype": 3}):
        assert all(each.figure()._repr_png_().startswith(b"\x89PNG") for each, _ in shown)
        shown[0][0].figure().savefig(document := io.BytesIO(), format="pdf")
    assert b"/Type3" not in document.getvalue()
    assert not list(Path().iterdir())


def test_results_come_back_equal_from_a_file_and_from_a_pickle(shown):
    for each, _ in shown[:-1]:
        mlmc_cli.save_result(each, "saved.json")
        load = mlmc_cli.load_results if isinstance(each, list) else mlmc_cli.load_result
        assert load("saved.json") == each == pickle.loads(pickle.dumps(each))
    with pytest.raises(mlmc_cli.ResultError, match="load_results"):
        mlmc_cli.load_result("saved.json")


def test_the_api_is_listed():
    assert set(mlmc_cli.__all__) <= set(dir(mlmc_cli))
    assert all(callable(getattr(mlmc_cli, name)) for name in mlmc_cli.__all__)


def test_an_error_can_be_sent_back_from_a_pool_of_processes():
    with pytest.raises(mlmc_cli.ConfigError) as caught:
        mlmc_cli.build_experiment({"model": {}})
    sent, received = caught.value, pickle.loads(pickle.dumps(caught.value))
    assert (type(received), str(received), received.faults) == (type(sent), str(sent), sent.faults)
