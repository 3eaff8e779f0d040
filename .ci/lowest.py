"""Print each requirement of pyproject.toml at its lowest version, as constraints for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["dask"], *extras["solvers"]):
    if lowest := re.match(r"([\w-]+)(?:\[.*?\])?>=([\d.]+)", requirement):
        print(f"{lowest[1]}=={lowest[2]}")
