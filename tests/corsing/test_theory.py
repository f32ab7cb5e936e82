import math

import numpy as np
import pytest

from corsing import InputError, theory
from tests.corsing.support import BASES, PROBLEMS


def test_the_coherence_of_the_mean_and_of_a_first_wave():
    # Only φ_{2,k} has a mean; at q = 1 it also has the largest entry.
    mu = theory.local_coherence(PROBLEMS["u1"], [0, 1], level=6)
    assert mu == pytest.approx([1 / 64, (1 + 4 * np.pi**2) * np.sinc(1 / 4) ** 4 / 64])


@pytest.mark.parametrize(
    ("name", "kind"), [("u1", "ani"), ("u1 variable", "ani"), *(("u2", kind) for kind in BASES)]
)
def test_the_bound_holds_with_a_constant_that_does_not_grow_with_the_level(name, kind):
    problem, constants = PROBLEMS[name], []
    for level in (4, 5) if problem.dimension == 2 else (6, 9):
        q = theory.test_frequencies(problem.dimension, 2 ** (level + 1))
        mu = theory.local_coherence(problem, q, level=level, basis=kind)
        constants.append((mu / theory.coherence_bound(problem, q, level=level, basis=kind)).max())
    assert constants[1] == pytest.approx(constants[0], rel=0.25)


def test_the_recipes_with_constant_one():
    assert theory.recipe_for_test_range(PROBLEMS["u1"], level=9, s=50) == 2 * 50 * 512
    assert theory.recipe_for_test_range(PROBLEMS["u2"], level=6, s=100) == 4 * 100 * 4096**2
    C = 1.125 + (6 * np.pi) ** 2 / 8 + 1
    m = C * 5 * (5 * math.log(math.e * 51.2) + math.log(100)) * math.log(512 * 5 * C)
    assert theory.recipe_for_m(PROBLEMS["u1 variable"], level=9, s=5) == math.ceil(m)


def test_what_the_paper_does_not_cover_is_refused():
    with pytest.raises(InputError, match="constant coefficients only"):
        theory.recipe_for_m(PROBLEMS["u2 variable"], level=5, s=5)
