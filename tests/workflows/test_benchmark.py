"""That the benchmark measures the right things. No time is asserted."""

import re

import numpy as np
import pytest

from corsing import Problem
from workflows.benchmark import main
from workflows.benchmark.spectral import smallest_grid, spectral_solve


def test_the_spectral_rival_is_exact_on_a_wave():
    problem = Problem(2, 2, (3, 0), 5, solution="sin(2*pi*x)*cos(4*pi*y)")
    forcing, error = smallest_grid(problem, 1e-10)
    x, y = np.ix_(*[np.arange(len(forcing)) / len(forcing)] * 2)
    exact = np.sin(2 * np.pi * x) * np.cos(4 * np.pi * y)
    slope = 2 * np.pi * np.cos(2 * np.pi * x) * np.cos(4 * np.pi * y)
    assert forcing.shape == (4, 4) and error < 1e-14
    np.testing.assert_allclose(forcing, (40 * np.pi**2 + 5) * exact + 3 * slope, atol=1e-11)
    np.testing.assert_allclose(spectral_solve(problem, forcing), exact, atol=1e-14)


def test_peers_get_the_same_equations(capsys):
    assert main(["peers", "--quick"]) == 0
    row = next(line for line in capsys.readouterr().out.splitlines() if "anisotropic" in line)
    ours, scikit_learns, *_ = re.findall(r"\((0\.\d+)\)", row)
    assert ours == scikit_learns and float(ours) < 0.1


def test_an_unknown_section_is_refused(capsys):
    assert main(["pears"]) == 2
    assert "Did you mean 'peers'" in capsys.readouterr().err


@pytest.mark.slow
def test_every_section_runs(capsys, tmp_path):
    assert main(["--quick", "--figures", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert printed.count("## ") == 8 and "differ by at most 0 " in printed
    assert len(list(tmp_path.glob("*.png"))) == 2
