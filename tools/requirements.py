"""Prints what pyproject.toml requires, a package a line, for pip: the dependencies, and those of the extras named.

`--build` prints the build's requirements instead, and `--oldest` pins each package to its stated minimum.
"""

import argparse
import tomllib
from pathlib import Path

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("extras", nargs="*")
parser.add_argument("--build", action="store_true")
parser.add_argument("--oldest", action="store_true")
options = parser.parse_args()

settings = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))
names = settings["build-system"]["requires"] if options.build else settings["project"]["dependencies"]
for extra in options.extras:
    names += settings["project"]["optional-dependencies"][extra]
for name in names:
    print(name.replace(">=", "==") if options.oldest else name)
