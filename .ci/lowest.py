"""Prints the lowest release series that pyproject.toml accepts of each library, for pip's -c."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
extras = project["optional-dependencies"]
for needs in (project["dependencies"], extras["cluster"], extras["data"], extras["figures"]):
    for name, version in re.findall(r"([\w-]+)>=([\d.]+)", " ".join(needs)):
        print(f"{name}=={version}.*")
print(
    *(need.replace(">=", "==").split(",")[0] + ".*" for need in extras["test"] if "pandas" in need)
)
