"""Print the requirements that pin the lower bounds: of the required libraries, and of the extras named."""

import sys
import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    extras = [line for name in sys.argv[1:] for line in project["optional-dependencies"][name]]
    print(*(line.replace(">=", "==") for line in project["dependencies"] + extras if ">=" in line), sep="\n")
