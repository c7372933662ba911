"""Print each requirement of the build, the package and its cluster extra, pinned at its floor."""

import tomllib
from pathlib import Path

declared = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))
build, project = declared["build-system"]["requires"], declared["project"]
for requirement in (*build, *project["dependencies"], *project["optional-dependencies"]["cluster"]):
    print(requirement.replace(">=", "=="))
