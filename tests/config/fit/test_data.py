"""Data as people have it, and fits that are asked for wrongly."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from support import HESTON, jump, sde, system

import mlmc_cli
from mlmc_cli.api.fits import as_fitting

MODEL = sde(0, "-k*x", "s", parameters={"k": 1, "s": 1})
DAYS = [date(1999, 12, 7) + timedelta(9 * i) for i in range(8)]
VALUES = [1234.5, 1250.25, 999.0, 1100.75, 1010.5, 1300.0, 1200.5, 1190.25]


def fitting(text, encoding="utf-8", model=MODEL, **data):
    Path("rows.csv").write_bytes(text.encode(encoding))
    data = {"file": "rows.csv", "time": "date", "observe": {"x": "Höhe"}} | data
    return as_fitting({"model": model, "data": data, "fit": "s"})


def written(head="date,Höhe", day="%Y-%m-%d", value=str, separator=",", rows=slice(None)):
    lines = [f"{d:{day}}{separator}{value(v)}" for d, v in zip(DAYS, VALUES, strict=True)]
    return "\n".join([head, *lines[rows]]) + "\n"


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (written(), "utf-8-sig"),
        (written("Pegel;\n\nDATE;höhe", "%d.%m.%Y", german, ";").replace("\n", "\r\n"), "cp1252"),
        (written("date\tHöhe\n\tcm", "%m/%d/%Y", separator="\t") + "Source: a gauge\n", "utf-16"),
        (written(day="%d/%m/%y", rows=slice(None, None, -1)), "utf-8"),
        (written(day='"%b %d, %Y"', value='"${:,.2f}"'.format), "utf-8"),
        (written("# a note\ndate  Höhe", "%Y%m%d", separator="   "), "utf-8"),
        (written(day="%d-%b-%y") + "date,Höhe\n,\n", "utf-8"),
        (written(day="%Y-%m-%dT01:00:00+01:00"), "utf-8"),
    ],
)
def test_each_gives_the_clean_files_rows(text, encoding):
    rows = fitting(text, encoding).rows
    np.testing.assert_allclose(rows.observations.times, 9 * np.arange(8) / 365.25, atol=1e-12)
    assert (rows.observations.values.tolist(), rows.skipped) == ([VALUES], 0)
    assert rows.years[0] == pytest.approx(1999.93, abs=0.01)


@pytest.mark.parametrize("gap", [".", "ND", "#N/A", "", "NaN"])
def test_a_gap_is_skipped_and_counted_and_takes_its_time(gap):
    rows = fitting(written().replace("999.0", gap), step=2).rows
    assert (rows.skipped, rows.observations.times[:3].tolist()) == (1, [0, 2, 6])


def test_bounds_include_their_whole_period():
    assert fitting(written(), **{"from": 2000, "to": "2000-01"}).rows.lines.tolist() == [5, 6, 7, 8]


def test_a_column_of_any_name_is_text():
    text = written('date,"__import__(""os""), [b]%"')
    observe = {"x": {"column": '__import__("os"), [b]%', "scale": 0.5}}
    assert fitting(text, observe=observe).rows.observations.values[0, 0] == VALUES[0] / 2


AMBIGUOUS = "date,Höhe\n" + "".join(f"03/0{month}/2020,{month}\n" for month in range(4, 9))


def test_the_order_of_day_and_month_can_be_said():
    gaps = [
        fitting(AMBIGUOUS, dates=own).rows.observations.times[1]
        for own in ("day first", "month first")
    ]
    assert gaps == pytest.approx([30 / 365.25, 1 / 365.25])


@pytest.mark.parametrize(
    ("text", "data", "words"),
    [
        (AMBIGUOUS, {}, "rows.csv, line 2: 03/04/2020 and all others could be either way round"),
        (written(day="%d/%m/%Y") + "02/28/2000,1", {}, "line 10: 02/28/2000 has its day and month"),
        (written() + "1999-12-16,5", {}, "line 10: repeats the time of line 3"),
        (written().replace("01-12", "02-30"), {}, "line 6: 2000-02-30 is not a date"),
        (written().replace("999.0", "#DIV/0!"), {}, "line 4: #DIV/0! in Höhe is not a number"),
        (written().replace("999.0", "999,0"), {}, "line 4 has 3 cells under 2 names"),
        (
            written(value='"1,{:03.0f}"'.format, rows=slice(2, 3)),
            {},
            "1,999 may have a decimal comma",
        ),
        (written().replace("999.0", '"999,5"'), {}, "have unlike decimal marks"),
        (
            written(),
            {"observe": {"x": "log(Höhe - 1000)"}},
            "line 4: the formula for x has no value",
        ),
        (written(), {"observe": {"x": "Tiefe"}}, "no column Tiefe; use one of: date, Höhe"),
        (written(), {"observe": {"y": "Höhe"}}, "data.observe.y: is not a state"),
        (written(), {"to": "soon"}, "data.to: soon is not a date"),
        (written(), {"to": 1990}, "has 0 whole rows"),
        (written("day,Höhe"), {"time": None}, "has no times; add time: with one of day, Höhe"),
        (written(), {"file": "none.csv"}, "none.csv cannot be read"),
        ("", {}, "rows.csv is empty"),
        (
            written().replace("999.0", "0"),
            {"model": sde(1, 0, "s*sqrt(x)", parameters={"s": 1})},
            "rows.csv, line 4: x is 0, and its noise dies out at 0",
        ),
    ],
)
def test_a_faulty_file_gets_its_line_and_a_mend(text, data, words):
    with pytest.raises(mlmc_cli.ConfigError) as refusal:
        fitting(text, **data)
    assert len(refusal.value.faults) == 1
    assert words in str(refusal.value)


SERIES = {"t": np.arange(8.0), "x": np.sin(np.arange(8)), "y": np.cos(np.arange(8))}
SHARED = system({"x": 0, "y": 0}, {"x": "s", "y": "s"}, noise="shared", parameters={"s": 1})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fit": None}, "fit: missing; list the parameters"),
        ({"fit": ["q"]}, "q is not a parameter of the model; use one of: k, s"),
        ({"fit": ["x0"]}, "the data give the starts"),
        ({"fit": ["k", "K"]}, "has k twice"),
        ({"model": MODEL | {"drift": {"x": 0}}}, "no formula reads k"),
        ({"model": HESTON, "fit": "xi"}, "not observed would need a filter"),
        ({"model": MODEL | {"reflecting": {"x": [-2, 2]}}}, "a fit takes no wall"),
        (
            {"model": MODEL | {"draw": {"z": "normal(0, 1)"}}},
            "model.draw: a number that a whole path",
        ),
        ({"model": MODEL | {"drift": {"x": "-k*sign(x)"}}}, "write it with a steep tanh"),
        ({"model": MODEL | {"diffusion": {"x": 0}}, "fit": "k"}, "no Brownian motion reaches x"),
        ({"model": MODEL | {"drift": {"x": "k/(T + t)"}, "T": None}}, "model.T: missing"),
        ({"model": MODEL | {"jumps": [jump(50, "x + 1")]}}, "expects 50 jumps before row 1"),
        ({"model": SHARED, "fit": "s"}, "no noise reaches some state apart from the others"),
        ({"prior": {"m": "normal(0, 1)"}}, "prior.m: is not in fit"),
        ({"prior": {"k": 3}}, "prior.k: has no law"),
        ({"prior": {"k": "normal(1, 0)"}}, "has no width"),
        ({"sweep": {"seed": [1, 2]}}, "a fit takes no sweep"),
        ({"data": {"file": np.zeros((8, 3))}}, "is an array of shape (8, 3)"),
        ({"data": {"file": SERIES | {"x": [1, 2]}}}, "has columns of unlike shapes"),
        ({"data": {"file": SERIES | {"x": [3] * 8}}}, "x is 3 in every row"),
    ],
)
def test_one_clear_refusal(changes, words):
    with pytest.raises(mlmc_cli.ConfigError) as refusal:
        mlmc_cli.fit({"model": MODEL, "data": {"file": SERIES}, "fit": ["k", "s"]} | changes)
    assert len(refusal.value.faults) == 1
    assert words in str(refusal.value)


class Frame:
    """All that is read of a data frame."""

    columns, index = ("x",), np.array(DAYS, "datetime64[ns]")

    def __getitem__(self, name):
        return {"x": VALUES}[name]


@pytest.mark.parametrize(
    "data",
    [
        Frame(),
        {"date": DAYS, "x": VALUES},
        np.column_stack([9 * np.arange(8) / 365.25, VALUES]),
        np.rec.fromarrays([Frame.index, VALUES], names="time,x"),
    ],
)
def test_data_from_python(data):
    observations = as_fitting({"model": MODEL, "fit": "s"}, data=data).rows.observations
    np.testing.assert_allclose(observations.times, 9 * np.arange(8) / 365.25, atol=1e-12)
    assert observations.values.tolist() == [VALUES]


def test_domains_come_from_the_keys_and_from_symmetry():
    kou = {"name": "kou", "sigma": 0.2, "jump_rate": 0, "p": 0.5, "eta1": 9, "eta2": 5}
    asked = {"model": kou, "fit": ["mu", "sigma", "jump_rate", "p", "eta1"]}
    family = as_fitting(asked, data={"t": SERIES["t"], "x": VALUES}).problem.family
    assert family.low == pytest.approx((-np.inf, 0, 0, 0, 1), abs=1e-7)
    assert family.high == pytest.approx((np.inf, np.inf, np.inf, 1, np.inf), abs=1e-7)
    turned = as_fitting(
        {"model": MODEL | {"parameters": {"k": -1, "s": -2}}, "fit": ["k", "s"]}, data=SERIES
    )
    assert turned.problem.family.guess.tolist() == [-1, 2]
