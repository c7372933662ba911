"""Numbers, problems and methods in words, the same in the terminal, in tables and in figures."""

import math
import re
from collections.abc import Sequence
from typing import Any

from ..config.experiment import Experiment
from ..config.models import MODELS
from ..config.quantities import QUANTITIES
from ..config.quantities.grid import names_states
from ..config.sensitivity import GREEKS
from ..estimator.problem.schemes import SCHEMES
from ..estimator.problem.spelling import GREEK_LETTERS, match_name
from ..estimator.smoothing import SMOOTHINGS

RATE_SYMBOLS = {"alpha": "α", "beta": "β", "gamma": "γ"}
UNDEFINED, UNKNOWN = "–", "unknown"
SHOWN_POINTS = 25
"""Of a curve, on a screen."""
MOST_SHOWN_STATES = 8
"""In a figure of paths."""


def printable(text: str) -> str:
    """Control characters in a name could drive a terminal or break a table."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def typeset(text: str) -> str:
    """For print: `rho = -0.9` as `ρ = −0.9`."""
    if text not in GREEKS:
        text = re.sub(r"^[a-z]+$|\b[a-z]+(?= = )", lambda m: GREEK_LETTERS.get(m[0], m[0]), text)
    return re.sub(r"(?<![^\s(\[])-(?=\d)", "−", text)


def _to_decimals(value: float, error: float, plain_from: float) -> tuple[int, int]:
    """A power of ten to take out, and the decimals that give the error two digits."""
    error = error if math.isfinite(error) else abs(value) / 100
    size = max(abs(value), error) or 1.0
    power = math.floor(math.log10(size)) if not plain_from <= size < 1e7 else 0
    return power, max(1 - math.floor(math.log10(max(error, 1e-12 * size))) + power, 0)


def with_error(
    value: float | None, error: float | None, decimals: int | None = None, plain_from: float = 1e-3
) -> str:
    """A value under `plain_from` gets a power of ten."""
    if value is None:
        return UNDEFINED
    if math.isnan(value):
        return UNKNOWN
    if error == math.inf:
        return f"{figure(value)} ± {UNKNOWN}"
    if error is None:
        return f"{value:.{decimals}f}" if decimals else figure(value)
    if decimals:
        return f"{value:.{decimals}f} ± {max(error, 10.0**-decimals):.{decimals}f}"
    if value == 0 and error < 1e-100:
        return "0"
    power, decimals = _to_decimals(value, error, plain_from)
    text = " ± ".join(f"{part / 10.0**power:.{decimals}f}" for part in (value, error))
    return f"({text})e{power:+03d}" if power else text


def beside(value: float, error: float, plain_from: float = 1e-3) -> str:
    """A value with as many digits as `with_error` would give it."""
    if value == 0 or math.isnan(value):
        return UNKNOWN if value else "0"
    power, decimals = _to_decimals(value, error, plain_from)
    return f"{value / 10.0**power:.{decimals}f}" + (f"e{power:+03d}" if power else "")


def error_size(error: float) -> str:
    return f"{error:.1e}" if math.isfinite(error) else UNKNOWN


def figure(value: float | None) -> str:
    """About three digits."""
    if value is None:
        return UNDEFINED
    return f"{value:.0f}" if 100 <= abs(value) < 1e6 else f"{value:#.3g}".rstrip(".")


def times(ratio: float | None) -> str:
    if ratio is None:
        return UNDEFINED
    return f"{float(f'{ratio:.2g}'):,.0f}×" if 10 <= ratio < 1e7 else f"{ratio:.2g}×"


def first_of(items: Sequence[object], named: int = 1) -> str:
    """The others are counted."""
    more = f" and {len(items) - named} more" if len(items) > named else ""
    return "; ".join(map(str, items[:named])) + more


def count(value: float) -> str:
    for size, prefix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if value >= 10 * size:
            return f"{value / size:.0f}{prefix}"
    return f"{value:.0f}"


def duration(seconds: float) -> str:
    return f"{figure(1000 * seconds)} ms" if seconds < 1 else f"{figure(seconds)} s"


def brief(formula: str) -> str:
    text = " ".join(printable(formula).split())
    return text if len(text) <= 44 else text[:43] + "…"


def point_name(point: Any) -> str:
    """A number, a list of them, or a formula that a config has in place of one."""
    if isinstance(point, str):
        return brief(point)
    return f"({', '.join(map(point_name, point))})" if isinstance(point, list) else f"{point:g}"


def plane_states(config: dict[str, Any]) -> list[str]:
    """The two states that its grid spans, if it does."""
    grid = config["quantity"].get("grid")
    return list(grid) if names_states(grid) else []


def grid_key(config: dict[str, Any]) -> str:
    """The key of the quantity that has a curve's points."""
    return "strike" if "strike" in config["quantity"] else "grid"


def point_heading(config: dict[str, Any]) -> str:
    return "strike" if grid_key(config) == "strike" else "at"


def _derivative_name(config: dict[str, Any]) -> str:
    if not (moved := brief(config["quantity"].get("sensitivity") or "")):
        return ""
    declared = [*config["model"].get("parameters", ()), *config["model"].get("states", ())]
    is_greek = moved.lower() in GREEKS and not match_name(moved, declared)
    return moved.lower() if is_greek else f"derivative in {moved}"


def quantity_name(config: dict[str, Any]) -> str:
    quantity = {k: brief(v) if isinstance(v, str) else v for k, v in config["quantity"].items()}
    at = quantity.get("at")
    if isinstance(at, list) and len(at) > 1:
        return f"joint density at ({brief(', '.join(map(point_name, at)))})"
    if states := plane_states(config):
        return f"joint density of {' and '.join(map(brief, states))}"
    words = QUANTITIES[quantity["name"]].title(quantity)
    if "of" in quantity:
        words += f" of {quantity['of']}"
    if at is not None:
        words += f" at {point_name(at[0] if isinstance(at, list) else at)}"
    if isinstance(strikes := quantity.get("strike"), list | dict):
        count = strikes["points"] if isinstance(strikes, dict) else len(strikes)
        words += f", {count} strike{'s' * (count != 1)}"
    elif "strike" in quantity:
        words += f", strike {point_name(quantity['strike'])}"
    if "discount" in quantity:
        words += f", discounted at {quantity['discount']}"
    return ", ".join(filter(None, (words, _derivative_name(config))))


def measure_name(config: dict[str, Any]) -> str:
    """For an axis."""
    quantity = config["quantity"]
    plain = "value" if "discount" in quantity else QUANTITIES[quantity["name"]].axis_label
    return _derivative_name(config) or plain


def model_name(config: dict[str, Any]) -> str:
    return MODELS[config["model"]["name"]].title


def problem_name(config: dict[str, Any]) -> str:
    return f"{model_name(config)} {quantity_name(config)}"


def model_size(experiment: Experiment) -> str:
    """It shows up a list that was meant as a sweep, and noise that was meant to be independent."""
    model = experiment.problem.model
    motions = model.own_motions - len(model.drawn)
    counts = {experiment.model.state_noun: len(model.own_states), "Brownian motion": motions}
    words = [f"{number} {noun}{'s' * (number > 1)}" for noun, number in counts.items()]
    return ", ".join(words + ["jumps"] * bool(model.jumps))


def method_name(config: dict[str, Any]) -> str:
    name = f"{SCHEMES[config['scheme']].title}, {SMOOTHINGS[config['smoothing']].title}"
    return name + ", one level" * (config["estimator"] == "mc")
