"""A config's keys: they validate files, and they are the JSON Schema for editors."""

from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from ..estimator.limits import MAX_LAGUERRE_POINTS, MAX_PATH_VALUES
from ..estimator.method import Method
from ..estimator.problem.schemes import SCHEMES
from ..estimator.smoothing import SMOOTHINGS
from .faults import shown
from .fit.keys import FitKeys
from .models import MODELS, AnyModel
from .quantities import AnyQuantity
from .scalars import (
    AS_COUNT,
    AS_WORD,
    MANY,
    ONE,
    Number,
    Positive,
    Positives,
    as_list,
    one_or_many,
    read_word,
    shape_of,
)
from .section import Section

MAX_LEVEL = MAX_PATH_VALUES.bit_length() - 1
MAX_TITLE = 120
PER_LEVEL = ("M_Lag", "TOL_Newton")


def _steps_shape(value: Any) -> str:
    return ONE if read_word(value) == "auto" else MANY


def _auto_is_absent(value: Any) -> Any:
    return None if read_word(value) == "auto" else value


def _read_title(value: Any) -> str:
    if isinstance(value, dict | list):
        raise ValueError(f"found {shown(value)}; put the title in quotes")
    if len(title := " ".join(str(value).split())) > MAX_TITLE:
        raise ValueError(f"has {len(title):,} characters; use at most {MAX_TITLE}")
    return title


_OR_AUTO = BeforeValidator(_auto_is_absent)
_LaguerrePoints = Annotated[int, Field(ge=1, le=MAX_LAGUERRE_POINTS), AS_COUNT]
_Samples = Annotated[int, Field(ge=32, le=10**12), AS_COUNT]
_NamedDirection = Annotated[
    Literal["auto", "independent", "diagonal", "gradient", "likeliest"], AS_WORD
]
_BaseSteps = Annotated[
    Annotated[Literal["auto"], AS_WORD, Tag(ONE)]
    | Annotated[int, Field(ge=1, le=MAX_PATH_VALUES), AS_COUNT, Tag(MANY)],
    Discriminator(_steps_shape),
]
_Direction = Annotated[
    Annotated[_NamedDirection, Tag(ONE)] | Annotated[list[Number], Tag(MANY)],
    Discriminator(shape_of),
]
if TYPE_CHECKING:
    _PointCounts = int | list[int]
    _SampleCounts = _PointCounts
    _SchemeName = str
    _SmoothingName = str
else:
    _PointCounts, _SampleCounts = one_or_many(_LaguerrePoints), one_or_many(_Samples)
    _SchemeName = Literal[("auto", *SCHEMES)]
    _SmoothingName = Literal[("auto", *SMOOTHINGS)]


class Settings(Section):
    title: Annotated[str | None, BeforeValidator(_read_title)] = Field(
        None, description="names the study in figures and tables"
    )
    scheme: Annotated[_SchemeName, AS_WORD] = "auto"
    smoothing: Annotated[_SmoothingName, AS_WORD] = "auto"
    TOL_Newton: Annotated[Positives | None, _OR_AUTO] = Field(
        None, description="the tolerance on the root; a list gives one per level"
    )
    M_Lag: Annotated[_PointCounts | None, _OR_AUTO] = Field(
        None, description="Laguerre points per side; a list gives one per level"
    )
    bandwidth: Annotated[Positive | None, _OR_AUTO] = Field(
        None, description="of a kernel or a difference, in standard deviations of each state"
    )
    tolerances: Positives | None = Field(None, description="the RMSE targets of complexity")
    direction: _Direction = Field("auto", description="the smoothing direction")
    sampler: Annotated[Literal["auto", "random", "sobol", "ensemble"], AS_WORD] = "auto"
    estimator: Annotated[Literal["mlmc", "mc"], AS_WORD] = "mlmc"
    base_steps: _BaseSteps = Field("auto", description="time steps on level 0")
    extrapolation: Annotated[Literal["auto", "richardson", "none"], AS_WORD] = "auto"
    levels: Annotated[int, Field(ge=1, le=MAX_LEVEL), AS_COUNT] = Field(
        8, description="the finest level of a convergence test"
    )
    samples: _SampleCounts = Field(
        100_000, description="on each level of a convergence test; a list gives one per level"
    )
    seed: Annotated[int, Field(ge=0, lt=2**63), AS_COUNT] = 1

    def method(self) -> Method:
        values = self.model_dump(include={field.name for field in fields(Method)})
        values |= {key: as_list(values[key]) for key in PER_LEVEL if values[key]}
        frozen: dict[str, Any] = {
            key: tuple(value) if isinstance(value, list) else value for key, value in values.items()
        }
        return Method(**frozen)

    def choices(self, resolved: Method) -> dict[str, Any]:
        """A method as config keys. Lists per level that the user gave stay as they were written."""
        return asdict(resolved) | {key: v for key in PER_LEVEL if (v := getattr(self, key))}


class Config(FitKeys, Settings):
    """An experiment of mlmc-smooth."""

    model: AnyModel
    quantity: AnyQuantity
    sweep: dict[str, list[Any] | dict[str, Any]] | None = Field(
        None, description="dotted keys, each with a list of values or {start, stop, points}"
    )


def _with_formulas(part: Any) -> Any:
    """Any number may be written as a formula. Bounds hold for those that are not."""
    if isinstance(part, list):
        return list(map(_with_formulas, part))
    if not isinstance(part, dict):
        return part
    as_text = {"type": ["number", "string"]} if part.get("type") == "number" else {}
    return {key: _with_formulas(entry) for key, entry in part.items()} | as_text


def json_schema() -> dict[str, Any]:
    schema: dict[str, Any] = _with_formulas(Config.model_json_schema())
    for model in MODELS.values():
        keys = schema["$defs"][model.__name__]
        for alias, key in model.aliases.items():
            keys["properties"][alias] = keys["properties"][key]
            keys["required"].remove(key)
            either = {"oneOf": [{"required": [key]}, {"required": [alias]}]}
            keys.setdefault("allOf", []).append(either)
    schema["properties"]["$schema"] = {"type": "string"}
    # A fit needs no quantity, and its model no T and no starts.
    whole = {
        "required": schema.pop("required"),
        "properties": {"model": schema["properties"]["model"]},
    }
    schema["properties"]["model"] = {"type": "object"}
    schema |= {"if": {"required": ["fit"]}, "then": {"required": ["model"]}, "else": whole}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema
