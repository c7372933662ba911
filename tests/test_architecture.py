"""The shape that docs/architecture.md describes."""

import ast
import graphlib
import re
from importlib.util import resolve_name

import pytest
from support import ROOT

from mlmc_cli.config.models import MODELS
from mlmc_cli.config.quantities import QUANTITIES
from mlmc_cli.estimator.problem.schemes import SCHEMES
from mlmc_cli.estimator.smoothing import SMOOTHINGS

PACKAGE = ROOT / "mlmc_cli"
PATHS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
SOURCES = {module: path.read_text("utf-8") for module, path in PATHS.items()}
TREES = {module: ast.parse(source) for module, source in SOURCES.items()}

# Top to bottom. A part may import those after it.
LAYERS = {
    "mlmc_cli": "__main__ cli api report config reference estimator locks files recent errors "
    "version",
    "mlmc_cli.report": "storage soundness fits fit_warnings "
    "sample_paths notebook figures tables rows arrangement "
    "labels wording",
    "mlmc_cli.estimator": "fitting jobs multilevel pilots checks execution method smoothing "
    "kernel sampling problem results limits rounding",
    "mlmc_cli.estimator.kernel": "transitions tracer launch ensemble "
    "population layout costs tables slots "
    "walks blocks roots paths compilation job simd",
}
# Where a library may be imported. The estimator thus knows no file, terminal or figure.
HOMES = {
    "llvmlite": ["estimator.kernel.compilation.machine_code"],
    "distributed": ["estimator.execution.cluster", "estimator.execution.dask_client"],
    "yaml": ["config"],
    "dateutil": ["config.fit.times"],
    "pydantic": ["config", "report.storage"],
    "matplotlib": ["report"],
    "click": ["cli"],
    "rich": ["cli"],
    "numpy": ["estimator", "config", "reference", "report"],
    "scipy": ["estimator", "reference"],
    "mlmc_cli.reference": ["reference", "report", "api"],
}


def imports_of(module):
    """Those inside functions and under TYPE_CHECKING too."""
    package = ".".join(PATHS[module].relative_to(ROOT).parent.parts)
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            names = (f"{source}.{alias.name}" for alias in node.names)
            yield from (name if name in PATHS else source for name in names)


IMPORTS = {module: set(imports_of(module)) for module in PATHS}


def is_within(module, package):
    return f"{module}.".startswith(f"{package}.")


def part_of(module, package):
    return module.removeprefix(f"{package}.").partition(".")[0]


@pytest.mark.parametrize("package", LAYERS)
def test_imports_run_down_the_layers(package):
    inside = {module for module in PATHS if module.startswith(f"{package}.")}
    layers = LAYERS[package].split()
    assert {part_of(module, package) for module in inside} == set(layers)
    rank = {module: layers.index(part_of(module, package)) for module in inside}
    assert not [(a, b) for a in inside for b in IMPORTS[a] & inside if rank[b] < rank[a]]


def test_no_module_imports_itself_by_any_route():
    graphlib.TopologicalSorter(IMPORTS).prepare()  # raises CycleError, which names the circle


@pytest.mark.parametrize("library", HOMES)
def test_libraries_stay_at_home(library):
    users = [m for m in PATHS if any(is_within(name, library) for name in IMPORTS[m])]
    assert users
    assert not [m for m in users if not any(is_within(m, f"mlmc_cli.{h}") for h in HOMES[library])]


def test_the_estimator_has_at_most_three_loose_modules():
    assert len(list(PACKAGE.glob("estimator/[!_]*.py"))) <= 3


def test_tests_mirror_the_folders():
    tested = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/**/test_*.py")}
    folders = [*PACKAGE.glob("*/__init__.py"), *PACKAGE.glob("estimator/*/__init__.py")]
    wanted = {path.parent.relative_to(PACKAGE) for path in folders}
    assert all((PACKAGE / folder).is_dir() for folder in tested)
    assert not wanted - tested - {parent for folder in tested for parent in folder.parents}


def test_properties_are_asked_and_names_are_not_compared():
    names = {*MODELS, *QUANTITIES, *SCHEMES, *SMOOTHINGS}
    frozen = "mlmc_cli.estimator.execution.format_1"  # it speaks of a past version's names
    assert not [
        (module, node.lineno)
        for module in PATHS.keys() - {frozen}
        for node in ast.walk(TREES[module])
        if isinstance(node, ast.Compare | ast.MatchValue)
        for part in ast.walk(node)
        if isinstance(part, ast.Constant) and part.value in names
    ]


def numbers_in(node):
    """But for indices, and the 0, ½, 1 and 2 that formulas are made of."""
    if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        yield from [node.value] if node.value not in (0, 0.5, 1, 2) else []
    elif not isinstance(node, ast.Subscript):
        for child in ast.iter_child_nodes(node):
            yield from numbers_in(child)


ESTIMATOR = [module for module in PATHS if is_within(module, "mlmc_cli.estimator")]


def test_no_bare_number_decides_anything():
    def is_decision(node):
        called = ast.unparse(node.func).rpartition(".")[2] if isinstance(node, ast.Call) else ""
        bounds = ("min", "max", "minimum", "maximum", "clip", "clamp", "at_least", "at_most")
        return isinstance(node, ast.Compare) or called in bounds

    assert not [
        (module, node.lineno)
        for module in ESTIMATOR
        for node in ast.walk(TREES[module])
        if is_decision(node) and list(numbers_in(node))
    ]


def test_every_threshold_has_a_reason_beside_it():
    """A comment on its line or on the one above, or a docstring below."""
    unexplained = []
    for module in ESTIMATOR:
        if is_within(module, "mlmc_cli.estimator.kernel.simd") or module.endswith("generators"):
            continue  # their numbers are those of series and bit patterns, not choices
        lines = [*SOURCES[module].splitlines(), ""]
        for node in TREES[module].body:
            is_constant = isinstance(node, ast.Assign) and ast.unparse(node.targets[0]).isupper()
            if is_constant and list(numbers_in(node.value)):
                above, own, below = (
                    lines[node.lineno - 2],
                    lines[node.lineno - 1],
                    lines[node.end_lineno],
                )
                if not (above.startswith("#") or re.search(r"  # \S", own) or '"""' in below):
                    unexplained.append((module, node.lineno))
    assert not unexplained
