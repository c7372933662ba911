"""A built-in model is one file and two lines."""

import json
import math
import shutil
import sys
from pathlib import Path

from scipy import stats
from support import ROOT, start, write_config

VASICEK = '''
from typing import Literal

from ..scalars import Number, Positive
from .section import ModelSection, from_formulas


class Vasicek(ModelSection):
    """dr = speed (level - r) dt + sigma dW."""

    name: Literal["vasicek"]
    r0: Number
    speed: Positive
    level: Number
    sigma: Positive
    T: Positive

    title = "Vasicek"

    def build(self, document):
        parameters = self.model_dump(include={"speed", "level", "sigma"})
        equations = {"r": ["speed*(level - r)", "sigma"]}
        return from_formulas({"r": self.r0}, parameters, equations, self.T)
'''


def output_of(*words):
    """With the copy of `models/`. The rest stays where it is, and keeps its compiled code."""
    script = "import mlmc_cli.config as c; c.__path__.insert(0, '.'); import mlmc_cli.__main__"
    process = start(*words, command=[sys.executable, "-c", script], encoding="utf-8")
    output, complaint = process.communicate()
    assert process.returncode == 0, complaint
    return output


def test_it_is_estimated_named_drawn_and_in_the_schema():
    shutil.copytree(ROOT / "mlmc_cli/config/models", "models")
    Path("models/vasicek.py").write_text(VASICEK)
    registry = Path("models/__init__.py")
    lines = "from .vasicek import Vasicek\nAnyModel = Vasicek | "
    registry.write_text(registry.read_text("utf-8").replace("AnyModel = ", lines), "utf-8")

    model = {"name": "vasicek", "r0": 1, "speed": 2, "level": 0.5, "sigma": 0.3, "T": 1}
    config = write_config(
        model=model, quantity={"name": "digital", "strike": 0.6, "sensitivity": "r0"}
    )
    assert "Vasicek digital, strike 0.6" in output_of("estimate", config, "--tol", 1e-3)
    result = json.loads(Path("results/case/estimate.json").read_text())
    law = stats.norm(0.5 + 0.5 * math.exp(-2), 0.3 * math.sqrt(-math.expm1(-4) / 4))
    error = abs(result["estimate"] - math.exp(-2) * law.pdf(0.6))
    assert error < result["bias"] + 4 * result["standard_error"]
    assert result["reference"] is None
    assert Path("results/case/estimate.png").exists()
    assert "Vasicek" in json.loads(output_of("schema"))["$defs"]
