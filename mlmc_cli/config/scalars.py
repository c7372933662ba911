"""Numbers, counts and names, however people spell them."""

import math
import re
import unicodedata
from contextlib import suppress
from numbers import Integral, Real
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, Discriminator, Field, Tag

from ..estimator.problem.formula import evaluate
from ..estimator.problem.parser import FormulaError, parse
from .document import comma_message
from .faults import shown

ONE, MANY, RANGE, BY_STATE = SHAPES = ("<one>", "<many>", "<range>", "<by state>")
LARGEST = 1e60
MAX_DIMENSION = 64  # states, assets, Brownian motions, and entries of any other list
_DATE = re.compile(r"\d{4}([-/])\d\d?\1\d\d?|\d\d?([-/])\d\d?\2\d{4}")


def is_formula_like(text: str) -> bool:
    """A date is not, though it would read as a difference or a quotient."""
    return bool(re.search(r"[-+*/^(×·÷√²³]", text[1:]) or "√" in text) and not _DATE.fullmatch(text)


def _from_text(text: str) -> float:
    with suppress(ValueError):
        return float(re.sub(r"^([+-]?)\.(?=inf|nan)", r"\1", text.lower()))
    if re.fullmatch(r"[-+.\deE]+(, ?[-+.\deE]+)+", text):
        raise ValueError(comma_message(text))
    mend = "write a fraction, 0.2 for 20%" if "%" in text else "write one such as 0.2 or 1e-4"
    try:
        if not _DATE.fullmatch(text):
            return float(evaluate(parse(text, ()), {}))
    except FormulaError:
        if is_formula_like(text) and "%" not in text:
            raise
    raise ValueError(f"{shown(text)} is not a number; {mend}")


def read_number(value: Any) -> float:
    """Or a constant formula, such as 1/365."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise ValueError(f"expected a number, found {shown(value)}; write one such as 0.2 or 1e-4")
    number = _from_text(str(value).strip().replace("−", "-"))
    if not math.isfinite(number):
        raise ValueError(f"{shown(value)} is not a finite number; write an ordinary one")
    if abs(number) > LARGEST:
        raise ValueError(f"{shown(value)} is too large; rescale to below {LARGEST:g}")
    return number


def read_count(value: Any) -> int:
    number = read_number(value)
    if not number.is_integer():
        raise ValueError(f"{shown(value)} is not a whole number; write {math.ceil(number)}")
    exact = isinstance(value, Integral) or re.fullmatch(r"\d{1,30}", str(value))
    return int(value) if exact else int(number)


def read_word(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return re.sub("[- ]", "_", unicodedata.normalize("NFKC", value).strip().lower())


def _read_formula(value: Any) -> Any:
    return str(value) if isinstance(value, Real) and not isinstance(value, bool) else value


def shape_of(value: Any) -> str:
    return MANY if isinstance(value, list | tuple) else ONE


def one_or_many(item: Any, fewest: int = 1) -> Any:
    """A value or a list of values. Only the form that was written is checked and complained of."""
    many = Annotated[list[item], Field(min_length=fewest, max_length=MAX_DIMENSION), Tag(MANY)]
    return Annotated[Annotated[item, Tag(ONE)] | many, Discriminator(shape_of)]


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


AS_NUMBER, AS_COUNT, AS_WORD = map(BeforeValidator, (read_number, read_count, read_word))
Number = Annotated[float, AS_NUMBER]
Positive = Annotated[float, Field(gt=0), AS_NUMBER]
Nonnegative = Annotated[float, Field(ge=0), AS_NUMBER]
Correlation = Annotated[float, Field(ge=-1, le=1), AS_NUMBER]
FormulaText = Annotated[str, BeforeValidator(_read_formula, json_schema_input_type=str | float)]
Vector = Annotated[list[Number], Field(max_length=MAX_DIMENSION)]
if TYPE_CHECKING:
    Numbers = float | list[float]
    Positives = Numbers
    Nonnegatives = Numbers
    FormulaTexts = str | list[str]
    Names = FormulaTexts
else:
    Numbers, Positives, Nonnegatives = map(one_or_many, (Number, Positive, Nonnegative))
    FormulaTexts, Names = one_or_many(FormulaText), one_or_many(str, fewest=0)
