"""One frozen, validated experiment, and the ways to make one."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from ..estimator.problem.specification import Method, Problem, ProblemError
from .compatibility import check_scheme, check_sizes, check_smoothing
from .document import Document, read_document
from .faults import ConfigError, Fault
from .model import build_model
from .overrides import Overrides, apply_overrides, plain
from .quantity import build_quantity
from .scalars import as_list, read_word
from .schema import Config, ModelSection, QuantitySection, Settings
from .validation import canonical_key, known_keys, named_section, validated

_PER_LEVEL = ("TOL_Newton", "M_Lag")


@dataclass(frozen=True)
class Experiment:
    name: str
    model: ModelSection
    quantity: QuantitySection
    settings: Settings
    problem: Problem = field(repr=False)
    document: Document = field(repr=False, compare=False)

    @property
    def method(self) -> Method:
        values = self.settings.model_dump(include={f.name for f in fields(Method)})
        values |= {key: as_list(values[key]) for key in _PER_LEVEL if values[key]}
        frozen: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list) else v for k, v in values.items()
        }
        return Method(**frozen)

    @property
    def tolerances(self) -> list[float]:
        return as_list(self.settings.tolerances or [])

    def to_config(self, resolved: Method | None = None) -> dict[str, Any]:
        """Plain data that is valid as a config, with the estimator's choices if they are given."""
        config = {
            key: {"name": section.name} | section.model_dump(exclude_none=True)
            for key, section in (("model", self.model), ("quantity", self.quantity))
        } | self.settings.model_dump()
        if resolved:
            kept = {key: config[key] for key in _PER_LEVEL if config[key]}
            config |= plain(asdict(resolved)) | kept
        return config

    def with_overrides(self, overrides: Overrides) -> "Experiment":
        return build_experiment(self.to_config(), overrides, name=self.name)

    def blame(self, error: ProblemError) -> ConfigError:
        """A fault that only the pilot runs could find, placed in the file like any other."""
        path = tuple(error.key.split("."))
        return ConfigError(
            self.document.source, [Fault(path, str(error), self.document.line_of(path))]
        )


def _top_level(document: Document, overrides: Overrides) -> dict[str, Any]:
    if not isinstance(document.data, dict):
        problem = "is empty" if document.data is None else "is not a config"
        mend = "it needs model: and quantity: entries (for an example, run mlmc-smooth init)"
        document.complain((), f"{problem}; {mend}")
        raise document.error()
    apply_overrides(document, overrides)
    spare = {key for key in document.anchored if not canonical_key(key, Config.model_fields)}
    data = {key: value for key, value in document.data.items() if key not in spare | {"$schema"}}
    return known_keys(document, (), data, Config.model_fields)


def _experiment(name: str, document: Document, overrides: Overrides) -> Experiment:
    entries = _top_level(document, overrides)
    model_section = named_section(document, "model", entries.get("model"), ModelSection)
    quantity_section = named_section(document, "quantity", entries.get("quantity"), QuantitySection)
    given = {key: value for key, value in entries.items() if key in Settings.model_fields}
    settings = validated(document, (), given, Settings)
    model = build_model(document, model_section) if model_section else None
    if read_word(entries.get("scheme")) == "milstein":
        check_scheme(document, entries, model)
    if model and settings:
        check_sizes(document, settings, model)
    if model and quantity_section:
        problem = Problem(model, build_quantity(document, quantity_section, model, model_section))
        if settings:
            check_smoothing(document, settings, problem)
    if document.faults:
        raise document.error()
    return Experiment(name, model_section, quantity_section, settings, problem, document)


def load_experiment(
    path: str | Path, overrides: Overrides = (), *, name: str | None = None
) -> Experiment:
    """Read a YAML or JSON config. Raises `ConfigError` with every fault found.

    `overrides` are `"model.sigma=0.3"` strings, or a mapping such as `{"model.sigma": 0.3}`.
    """
    return _experiment(name or Path(path).stem, read_document(Path(path)), overrides)


def build_experiment(
    config: Mapping[str, Any], overrides: Overrides = (), *, name: str = "experiment"
) -> Experiment:
    """The same from Python data with the keys of a config file."""
    return _experiment(name, Document(name, plain(config)), overrides)
