"""The one definition of a config: it validates files, and it is the JSON Schema for editors."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag

from ..estimator.limits import MAX_LAGUERRE_POINTS, MAX_PATH_VALUES
from .scalars import (
    AS_COUNT,
    AS_NUMBER,
    AS_WORD,
    MANY,
    ONE,
    RANGE,
    Correlation,
    FormulaText,
    Nonnegative,
    Number,
    Positive,
    one_or_many,
    read_word,
    shape_of,
)

MAX_DIMENSION = 64
MAX_GRID_POINTS = 2000
MAX_LEVEL = MAX_PATH_VALUES.bit_length() - 1
ALIASES = {"kappa": "zeta"}


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class GridRange(Section):
    """Evenly spaced points, both ends included."""

    start: Number
    stop: Number
    points: Annotated[int, Field(ge=2, le=MAX_GRID_POINTS), AS_COUNT]


def _grid_shape(value: Any) -> str:
    return RANGE if isinstance(value, dict | GridRange) else MANY


def _steps_shape(value: Any) -> str:
    return ONE if read_word(value) == "auto" else MANY


def _auto_is_absent(value: Any) -> Any:
    return None if read_word(value) == "auto" else value


_OR_AUTO = BeforeValidator(_auto_is_absent)
_LaguerrePoints = Annotated[int, Field(ge=1, le=MAX_LAGUERRE_POINTS), AS_COUNT]
_NamedDirection = Annotated[Literal["auto", "independent", "diagonal"], AS_WORD]
_Vector = Annotated[list[Number], Field(max_length=MAX_DIMENSION)]
_Matrix = Annotated[list[list[Correlation]], Field(max_length=MAX_DIMENSION)]
_Grid = Annotated[
    Annotated[list[Number], Field(min_length=1, max_length=MAX_GRID_POINTS), Tag(MANY)]
    | Annotated[GridRange, Tag(RANGE)],
    Discriminator(_grid_shape),
]
_BaseSteps = Annotated[
    Annotated[Literal["auto"], AS_WORD, Tag(ONE)]
    | Annotated[int, Field(ge=1, le=MAX_PATH_VALUES), AS_COUNT, Tag(MANY)],
    Discriminator(_steps_shape),
]
_Direction = Annotated[
    Annotated[_NamedDirection, Tag(ONE)] | Annotated[_Vector, Tag(MANY)], Discriminator(shape_of)
]
if TYPE_CHECKING:
    _Numbers = float | list[float]
    _Prices = _Numbers
    _Volatilities = _Numbers
    _Tolerances = _Numbers
    _PointCounts = int | list[int]
    _Formulas = str | list[str]
    _Names = _Formulas
else:
    _Numbers = one_or_many(Number, MAX_DIMENSION)
    _Prices = one_or_many(Positive, MAX_DIMENSION)
    _Volatilities = one_or_many(Nonnegative, MAX_DIMENSION)
    _Tolerances = one_or_many(Positive, MAX_DIMENSION)
    _PointCounts = one_or_many(_LaguerrePoints, MAX_DIMENSION)
    _Formulas = one_or_many(FormulaText, MAX_DIMENSION)
    _Names = one_or_many(str, MAX_DIMENSION)


class Gbm(Section):
    """Geometric Brownian motion, dX = mu X dt + sigma X dW. Lists give several assets."""

    name: Literal["gbm"]
    x0: _Prices = Field(description="the initial price")
    mu: _Numbers = Field(0.0, description="the drift")
    sigma: _Volatilities = Field(description="the volatility")
    T: Positive = Field(description="the final time")
    correlation: _Matrix | None = Field(None, description="the assets' correlation matrix")


class Heston(Section):
    """dX = mu X dt + √v X dW, dv = zeta (theta − v) dt + xi √v dW', with correlation rho."""

    name: Literal["heston"]
    x0: Positive = Field(description="the initial price")
    v0: Nonnegative = Field(description="the initial variance")
    mu: Number = Field(0.0, description="the drift")
    rho: Correlation = Field(description="the correlation of price and variance")
    zeta: Nonnegative = Field(description="the rate of mean reversion, also called kappa")
    xi: Nonnegative = Field(description="the volatility of the variance")
    theta: Nonnegative = Field(description="the long-run variance")
    T: Positive = Field(description="the final time")


class Sde(Section):
    """Any SDE, dX = drift dt + diffusion dW, in formulas of the states, the parameters and t."""

    name: Literal["sde"]
    T: Positive = Field(description="the final time")
    states: dict[str, Number] = Field(
        min_length=1, max_length=MAX_DIMENSION, description="each state's initial value"
    )
    parameters: dict[str, Number] = Field({}, description="named numbers for the formulas")
    drift: dict[str, FormulaText] = Field(description="a formula for each state")
    diffusion: dict[str, _Formulas] = Field(
        description="for each state, one formula per Brownian motion"
    )
    nonnegative: _Names = Field([], description="states that formulas see clipped at zero")
    correlation: _Matrix | None = Field(None, description="of the Brownian motions")


class Differentiable(Section):
    sensitivity: str | None = Field(None, description="a model parameter to differentiate by")


class Option(Differentiable):
    """P(X > strike), E[(X − strike)⁺] or E[(strike − X)⁺], not discounted."""

    name: Literal["digital", "call", "put"]
    strike: Number = Field(description="the strike")
    weights: _Vector | None = Field(None, description="X is this weighted sum of the states")


class Probability(Differentiable):
    """P(phi ≥ 0)."""

    name: Literal["probability"]
    phi: FormulaText = Field(description="a smooth formula of the states")


class Distribution(Section):
    """The density or the CDF of the first state or of a formula, at a point or on a grid."""

    name: Literal["density", "cdf"]
    at: _Numbers | None = Field(None, description="a point; a list for a joint density")
    grid: _Grid | None = Field(None, description="a list of points, or {start, stop, points}")
    of: FormulaText | None = Field(None, description="a smooth formula of the states")


class Quantile(Section):
    """The value below which the first state, or a formula, lies with the given probability."""

    name: Literal["quantile"]
    probability: Annotated[float, Field(gt=0, lt=1), AS_NUMBER] = Field(description="the level")
    of: FormulaText | None = Field(None, description="a smooth formula of the states")


class Settings(Section):
    scheme: Annotated[Literal["euler", "milstein", "antithetic"], AS_WORD] = "euler"
    smoothing: Annotated[Literal["numerical", "none", "last_step", "kernel"], AS_WORD] = "numerical"
    TOL_Newton: Annotated[_Tolerances | None, _OR_AUTO] = Field(
        None, description="the tolerance on the root; a list gives one per level"
    )
    M_Lag: Annotated[_PointCounts | None, _OR_AUTO] = Field(
        None, description="Laguerre points per side; a list gives one per level"
    )
    bandwidth: Annotated[Positive | None, _OR_AUTO] = Field(
        None, description="of smoothing: kernel, in standard deviations of each state"
    )
    tolerances: _Tolerances | None = Field(None, description="the RMSE targets of complexity")
    direction: _Direction = Field("auto", description="the smoothing direction")
    sampler: Annotated[Literal["auto", "random", "sobol"], AS_WORD] = "auto"
    estimator: Annotated[Literal["mlmc", "mc"], AS_WORD] = "mlmc"
    base_steps: _BaseSteps = Field("auto", description="time steps on level 0")
    extrapolation: Annotated[Literal["auto", "richardson", "none"], AS_WORD] = "auto"
    levels: Annotated[int, Field(ge=1, le=MAX_LEVEL), AS_COUNT] = Field(
        8, description="the finest level of a convergence test"
    )
    samples: Annotated[int, Field(ge=32, le=10**12), AS_COUNT] = Field(
        100_000, description="on each level of a convergence test"
    )
    seed: Annotated[int, Field(ge=0, lt=2**63), AS_COUNT] = 1


ModelSection = Gbm | Heston | Sde
QuantitySection = Option | Probability | Distribution | Quantile


class Config(Settings):
    """An experiment of mlmc-smooth."""

    model: ModelSection
    quantity: QuantitySection


def sections_by_name(union: Any) -> dict[str, type[Section]]:
    return {
        name: section
        for section in get_args(union)
        for name in get_args(section.model_fields["name"].annotation)
    }


def json_schema() -> dict[str, Any]:
    schema = Config.model_json_schema()
    heston = schema["$defs"]["Heston"]
    for alias, key in ALIASES.items():
        heston["properties"][alias] = heston["properties"][key]
        heston["required"].remove(key)
        heston["oneOf"] = [{"required": [key]}, {"required": [alias]}]
    schema["properties"]["$schema"] = {"type": "string"}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema
