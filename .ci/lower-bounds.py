"""Prints each dependency of the product and its extras, pinned to the oldest version declared."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [
    requirement
    for name, requirements in project["optional-dependencies"].items()
    if name not in ("test", "lint")
    for requirement in requirements
]
for requirement in (*project["dependencies"], *extras):
    print(requirement.replace(">=", "==", 1))
