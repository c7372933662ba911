"""Dates, named parts, walls, tables and draws that are written wrongly, or in other ways."""

from pathlib import Path

import pytest
from support import GBM, PAIR, density, experiment, sde

from mlmc_cli import ConfigError
from mlmc_cli.config.table_file import TableFileError, read_table_file

PLAIN = sde(0, 0, 1)
CURVE = {"at": [0, 0.5, 2], "values": [0.015, 0.02, 0.031]}
SURFACE = {"at": [[0, 1], [80.5, 100, 120]], "values": [[0.3, 0.2, 0.15], [0.25, 0.21, 0.2]]}


def mean(of="x", **keys):
    return {"name": "expectation", "of": of, **keys}


def with_table(**table):
    return sde(0, "f(t)", 1, tables={"f": table})


@pytest.mark.parametrize(
    ("model", "quantity", "words"),
    [
        (PLAIN, mean("at(x, 2)"), "quantity.of: the date 2 in at is past T = 1; raise model.T"),
        (PLAIN, mean("at(x, -1)"), "is before 0"),
        (PLAIN, mean("at(x, x)"), "must be a constant or a first_time"),
        (PLAIN, mean("sum(x, [0.5, 0.2])"), "has the date 0.2 after 0.5; list each date once"),
        (PLAIN, mean("sum(x, [])"), "the list of dates is empty"),
        (PLAIN, mean("sum(x, 1e9)"), "the limit is 32,768"),
        (PLAIN, mean("running_max(previous(x))"), "previous needs a function on dates"),
        (PLAIN, mean("x(0.5)"), "write at(x, 0.5)"),
        (PLAIN, mean("first_time(x)"), "first_time needs a condition"),
        (PLAIN, mean("sum(x, [0.5, 1])", sensitivity="T"), "write that date as T"),
        (PLAIN, mean("a", where={"a": "b + 1", "b": "a"}), "is made of itself (a → b → a)"),
        (PLAIN, mean("x", where={"x": "1"}), "quantity.where.x: names something else"),
        (PLAIN, mean("a + 1", where={"a": [0.5, 1]}), "column 3"),
        (
            PLAIN,
            mean("a0", where={f"a{i}": f"a{i + 1} + a{i + 1}" for i in range(40)} | {"a40": "x"}),
            "too many named parts",
        ),
        (PLAIN, density(0.5, of="first_time(x > 1, 4)"), "it has no density; ask for a cdf"),
        (sde(0, 0, 1, reflecting={"x": [1, 2]}), mean(), "starts at 0, beyond its lower wall at 1"),
        (sde(0, 0, 1, reflecting={"x": [1, -1]}), mean(), "write [low, high]"),
        (sde(0, 0, 1, reflecting={"x": 0}), mean(), "with null for no wall"),
        (sde(0, 0, 1, absorbing={"y": [0, 1]}), mean(), "model.absorbing.y: is not a state"),
        (sde(0, 0, 1, absorbing={"x": ["-t", 1]}), mean(), "for a wall that moves"),
        (sde(0, 0, 1, reflecting={"x": [-1, 1]}, absorbing={"x": [-2, None]}), mean(), "two lower"),
        (sde(0, 0, 1, reflecting={"x": [0, 1]}), density(1), "jumps at the wall at 1"),
        (sde("z", 0, 1, draw={"z": "normal(0, 1)"}, absorbing={"x": [-1, 1]}), mean(), "can start"),
        (sde(0, 0, 1, draw={"z": 3}), mean(), "model.draw.z: has no law; write normal("),
        (sde(0, 0, 1, draw={"z": "uniform(1, 0)"}), mean(), "the bounds are reversed"),
        (sde(0, 0, 1, T="z", draw={"z": "uniform(1, 2)"}), mean(), "model.T: is the same for all"),
        (
            PAIR | {"draw": {"r": "uniform(0, 1)"}, "correlation": [[1, "r"], ["r", 1]]},
            mean("x1"),
            "is the same for all",
        ),
        (GBM | {"draw": {"sigma": "uniform(0, 1)"}}, mean(), "names something else"),
        (with_table(at=[0, 1], values=[1]), mean(), "tables.f.values: has 1 numbers for 2 points"),
        (with_table(at=[1, 0], values=[1, 2]), mean(), "tables.f.at: has 0 after 1"),
        (with_table(at=[[0, 1], [0, 1]], values=[[1, 2], [1]]), mean(), "row 2 has 1 numbers"),
        (with_table(**SURFACE), mean(), "f takes 2 arguments"),
        (with_table(x=[0, 1], y=[1, 2]), mean(), "or {file: NAME.csv}"),
        (with_table(file="none.csv"), mean(), "tables.f.file: none.csv cannot be read"),
    ],
)
def test_one_clear_refusal(model, quantity, words):
    with pytest.raises(ConfigError) as refusal:
        experiment(model, quantity)
    assert len(refusal.value.faults) == 1
    assert words in str(refusal.value)


def test_a_declared_name_wins_over_a_new_function():
    model = sde(0, "at*sum + exp(t)", 1, parameters={"at": 2, "sum": 3}, tables={"exp": CURVE})
    assert "table" in repr(experiment(model, mean("previous*x", where={"previous": "at"})).problem)


def test_named_parts_give_the_problem_that_is_written_out():
    named = mean(
        "sum(gain, dates)", where={"gain": "x - last", "last": "previous(x)", "dates": ["T/3", 1]}
    )
    written = mean("sum(x - previous(x), [T/3, 1])")
    assert experiment(PLAIN, named).problem == experiment(PLAIN, written).problem


def read(text, encoding="utf-8"):
    Path("table.csv").write_bytes(text.encode(encoding))
    return read_table_file(Path("table.csv"))


@pytest.mark.parametrize(
    ("text", "encoding", "table"),
    [
        ("0,0.015\n0.5,0.02\n2,0.031", "utf-8", CURVE),
        (
            "Zinskurve für 2026;\r\n\r\nt;r\r\n0;0,015\r\n0,5;0,02\r\n2;0,031\r\n;\r\n",
            "cp1252",
            CURVE,
        ),
        ("t\tr\tnote\n0\t1.5%\tspot\n0.5\t2 %\n2\t3.1%\tlast\n", "utf-16", CURVE),
        ('# a curve, 3 points\n,"0","0,015"\n,"0,5","0,02"\n,"2","0,031"\n', "utf-8-sig", CURVE),
        ("  0   0.015\n  0.5 0.02\n  2   3.1E-2\n", "utf-8", CURVE),
        ("rate,time\n0.015,0\n0.02,0.5\n0.031,2\n", "utf-8", CURVE),
        ("t,0,0.5,2\nr,0.015,0.02,0.031\n", "utf-8", CURVE),
        (",80.5,100,120\n0,0.3,0.2,0.15\n1,0.25,0.21,0.2\n", "utf-8", SURFACE),
        ("t/S;80,5;100;120\n0;0,3;0,2;0,15\n1;0,25;0,21;0,2\n", "utf-8", SURFACE),
        ("80.5 100 120\n0 0.3 0.2 0.15\n1 0.25 0.21 0.2\n", "utf-8", SURFACE),
    ],
)
def test_files_as_people_save_them(text, encoding, table):
    assert read(text, encoding) == table


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t,r\n#DIV/0!,1\n1,2\n2,3\n", "line 2: #DIV/0! is not a plain number"),
        ("0,1\n1,\n2,3\n", "line 2: a cell is empty"),
        ("0\n1,2\n2,3\n", "line 1 has 1 cell"),
        (",1,2\n0,1,2\n1,3\n2,3,4\n", "line 3 has 2 cells in a table that is 3 wide"),
        ("0\t1,000\n1\t2,000\n", "line 1: 1,000 may have a decimal comma or not"),
        ("0,1,2\n1,2,3\n2,3,4\n", "leave that corner empty"),
        ("t,r\n", "has no table"),
        ("PK\x03\x04", "is a workbook"),
    ],
)
def test_a_faulty_file_is_refused_with_its_line(text, words):
    with pytest.raises(TableFileError, match=words):
        read(text)
