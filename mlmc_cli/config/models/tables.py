"""The `tables` key: functions of one or two arguments, given by their values at some points."""

from collections.abc import Collection, Mapping
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag, model_validator

from ...estimator.problem.formula import TABLE, Formula, applied, data
from ...estimator.problem.vocabulary import Function
from ..document import Document
from ..faults import KeyPath, shown
from ..formulas import check_new_name
from ..scalars import MANY, ONE, Number
from ..section import Section
from ..table_file import TableFileError, read_table_file

MAX_VALUES = 250_000
"""Of one table. Every result holds them."""
_FORM = "write {at: [0, 1], values: [2, 3]}, or {file: NAME.csv}"


def _depth(value: Any) -> str:
    return MANY if isinstance(value, list) and any(isinstance(v, list) for v in value) else ONE


_RowOrRows = Annotated[
    Annotated[list[Number], Tag(ONE)] | Annotated[list[list[Number]], Tag(MANY)],
    Discriminator(_depth),
]


class Table(Section):
    """Linear between its points, and flat beyond them."""

    at: _RowOrRows | None = Field(None, description="rising points; or a list for each argument")
    values: _RowOrRows | None = Field(None, description="one for each point; or a row for each")
    file: str | None = Field(None, description="a CSV file with both, relative to the config")

    @model_validator(mode="before")
    @classmethod
    def _has_its_keys(cls, given: Any) -> Any:
        keys = (
            {str(k).lower(): v for k, v in given.items()}
            if isinstance(given, dict)
            else {"": given}
        )
        if not keys.keys() <= cls.model_fields.keys():
            raise ValueError(_FORM)
        return keys


def _axes(table: Table) -> list[Any]:
    return list(table.at or ()) if _depth(table.at) == MANY else [table.at]


def _fault_of_axes(axes: list[list[float]]) -> str | None:
    if len(axes) > 2:
        return f"has {len(axes)} lists; a table takes one argument or two"
    for axis in axes:
        if len(axis) < 2:
            return "needs two points or more for each argument; for a constant, use a parameter"
        for early, later in pairwise(axis):
            if not early < later:
                return f"has {later:g} after {early:g}; list each point once, in rising order"
    return None


def _fault_of_values(axes: list[list[float]], values: list[Any]) -> str | None:
    if len(axes) == 1 and _depth(values) == MANY:
        return "has rows; give one number for each point, or two lists in at"
    rows, count = values if len(axes) > 1 else [values], len(axes[0])
    if len(axes) > 1 and (_depth(values) == ONE or len(values) != count):
        found = f"{len(values)} rows" if _depth(values) == MANY else "no rows"
        return f"has {found}; give one for each of the {count} points of the first argument"
    for number, row in enumerate(rows, start=1):
        if len(row) != len(axes[-1]):
            which = f"row {number} " * (len(axes) > 1)
            return f"{which}has {len(row)} numbers for {len(axes[-1])} points; give one for each"
    if (size := len(rows) * len(axes[-1])) > MAX_VALUES:
        return f"has {size:,} numbers; use at most {MAX_VALUES:,}"
    return None


def _inline(document: Document, path: KeyPath, table: Table) -> Table | None:
    if (table.file is None) != bool(table.at and table.values) or (
        table.file and (table.at or table.values)
    ):
        document.complain(path, _FORM)
        return None
    origin = f"{shown(table.file)} " * (table.file is not None)
    try:
        if table.file is not None:
            table = Table.model_construct(
                **read_table_file(Path(document.source).parent / table.file)
            )
    except TableFileError as error:
        document.complain((*path, "file"), f"{origin}{error}")
        return None
    key, fault = "at", _fault_of_axes(_axes(table))
    if not fault:
        key, fault = "values", _fault_of_values(_axes(table), table.values or [])
    if fault:
        document.complain((*path, "file" if origin else key), origin + fault)
    return None if fault else table


def _looked_up(values: Formula, axes: list[Formula], *points: Formula) -> Formula:
    return applied(
        TABLE, values, *(each for pair in zip(axes, points, strict=True) for each in pair)
    )


def _function(table: Table | None) -> Function:
    if table is None:  # a stand-in after a complaint
        return Function(lambda *_points: Formula("number", (1.0,)), 1, 2)
    axes = list(map(data, _axes(table)))
    return Function(partial(_looked_up, data(table.values or ()), axes), len(axes), len(axes))


def declare_tables(
    document: Document, tables: Mapping[str, Table], taken: Collection[str]
) -> dict[str, Table | None]:
    """With a file's numbers in place of its name, so that results and checkpoints hold them."""
    found = {}
    for key, table in tables.items():
        path = ("model", "tables", key)
        found[key] = (
            _inline(document, path, table) if check_new_name(document, path, taken) else None
        )
    functions = {key: _function(table) for key, table in found.items()}
    document.declared = document.declared._replace(functions=functions)
    return found
