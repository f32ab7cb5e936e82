"""What release 0.1.0 (commit 2e66f2d) computed, it must still compute."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.release.cases import cases, label, result

HERE = Path(__file__).parent
RESULTS = json.loads((HERE / "results-0.1.0.json").read_text())
CORRECTED = 0.25  # the estimate has been corrected since: see the changelog


@pytest.mark.parametrize("case", list(cases()), ids=lambda case: label(*case))
def test_a_released_method_gives_its_released_result(case):
    found, recorded = result(*case), RESULTS[label(*case)]
    recorded = dict(recorded)
    if "tolerance" in case[1]:  # the search now heeds the gradient, so it ends at another solution
        assert found["h1_error"] < 1.05 * case[1]["tolerance"]
        assert found["estimated_error"] == pytest.approx(found["h1_error"], rel=0.1)
        return
    assert found.pop("estimated_error") == pytest.approx(recorded.pop("estimated_error"), CORRECTED)
    if case[1].get("solver") == "l1":
        # SPGL1's line search amplifies rounding: another BLAS moved these errors by up to 15%.
        assert found["frequencies"] == pytest.approx(recorded["frequencies"])
        assert found["h1_error"] == pytest.approx(recorded["h1_error"], rel=0.25)
    else:
        assert found == pytest.approx(recorded, rel=1e-7, abs=1e-9)


def test_a_program_written_against_the_release_gives_the_same_results(tmp_path):
    environment = {**os.environ, "PYTHONPATH": str(HERE.parents[1])}
    command = [sys.executable, HERE / "program_0_1_0.py"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found, recorded = json.loads(done.stdout), json.loads((HERE / "program_0_1_0.json").read_text())
    assert found["errors"].pop() == pytest.approx(recorded["errors"].pop(), CORRECTED)
    assert found["estimated_error"] == pytest.approx(recorded.pop("estimated_error"), CORRECTED)
    for name, numbers in recorded.items():
        assert found[name] == pytest.approx(numbers, rel=1e-7), name
