"""Imports run one way."""

import ast
from importlib.util import resolve_name

import pytest
from support import ROOT

FORBIDDEN = {
    "estimator/problem": ["numba", "mlmc_cli.estimator.kernel"],
    "estimator": [
        "click",
        "rich",
        "yaml",
        "matplotlib",
        "pydantic",
        "mlmc_cli.config",
        "mlmc_cli.reference",
        "mlmc_cli.report",
        "mlmc_cli.api",
        "mlmc_cli.cli",
    ],
    "reference": ["mlmc_cli.config", "mlmc_cli.report", "mlmc_cli.api", "mlmc_cli.cli"],
    "config": ["mlmc_cli.reference", "mlmc_cli.report", "mlmc_cli.api", "mlmc_cli.cli"],
    "report": ["click", "rich", "mlmc_cli.api", "mlmc_cli.cli"],
    "cli": ["numpy", "scipy", "numba", "sympy"],
}


def imports_of(folder):
    for path in (ROOT / "mlmc_cli" / folder).rglob("*.py"):
        package = ".".join(path.relative_to(ROOT).parent.parts)
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_layers(folder):
    imported = set(imports_of(folder))
    assert imported
    assert not {name for name in imported if name.startswith(tuple(FORBIDDEN[folder]))}
