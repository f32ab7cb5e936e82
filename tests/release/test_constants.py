"""The numbers in the source of the released methods.

Some act only on rare draws, such as the threshold for a tie, and no recorded solve meets them all.
If you moved code and changed no method, `python tests/release/test_constants.py` records them anew.
"""

import ast
import json
from pathlib import Path

import pytest

RECORD = Path(__file__).with_name("constants.json")
PACKAGE = Path(__file__).parents[2] / "corsing"
RECORDED = json.loads(RECORD.read_text())


def numbers_in(name):
    tree = ast.parse((PACKAGE / name).read_text(encoding="utf-8"))
    values = [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)]
    return sorted(value for value in values if type(value) in (int, float))


@pytest.mark.parametrize("name", RECORDED)
def test_no_constant_of_a_released_method_has_changed(name):
    assert numbers_in(name) == RECORDED[name], "A changed method needs a new name."


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {numbers_in(name)}" for name in RECORDED]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
