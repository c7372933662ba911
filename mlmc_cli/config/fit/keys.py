"""Their schema."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from ..scalars import AS_WORD, MANY, ONE, FormulaText, Names, Number, Positive
from ..section import Section

_Text = Annotated[str, BeforeValidator(lambda v: v if isinstance(v, list | dict) else str(v))]


class Column(Section):
    """A column whose name is no formula's."""

    column: _Text
    scale: Number = 1.0


def _shape(value: Any) -> str:
    return MANY if isinstance(value, dict | Column) else ONE


_Observed = Annotated[
    Annotated[FormulaText, Tag(ONE)] | Annotated[Column, Tag(MANY)], Discriminator(_shape)
]


class DataSection(Section):
    """The observed states."""

    file: str | None = Field(None, description="a CSV file, relative to the config")
    time: _Text | None = Field(None, description="the column of numbers or of dates")
    start: _Text | None = Field(None, alias="from", description="the first time to use")
    to: _Text | None = Field(None, description="the last time to use")
    step: Positive | None = Field(None, description="between rows, in place of the column's")
    dates: Annotated[Literal["day_first", "month_first"], AS_WORD] | None = Field(
        None, description="how to read 03/04/2020, if the column does not show it"
    )
    observe: dict[str, _Observed] | None = Field(
        None, description="by state: a formula of the columns, or {column: NAME, scale: NUMBER}"
    )


DATA_KEYS = [field.alias or key for key, field in DataSection.model_fields.items()]


class FitKeys(Section):
    data: DataSection | None = None
    fit: Names | None = Field(None, description="the parameters to find")
    prior: dict[str, FormulaText] | None = Field(None, description="a law for some parameters")
