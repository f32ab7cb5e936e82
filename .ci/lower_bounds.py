"""Print the dependencies in pyproject.toml, each pinned to its lower bound, for pip."""

import re
import sys
import tomllib
from pathlib import Path


def main() -> None:
    text = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    for dependency in tomllib.loads(text)["project"]["dependencies"]:
        bound = re.match(r"([\w.-]+)>=([\w.]+)", dependency)
        if bound is None:
            sys.exit(f"{dependency!r} has no lower bound. Write it as NAME>=VERSION.")
        print(f"{bound[1]}=={bound[2]}")


if __name__ == "__main__":
    main()
