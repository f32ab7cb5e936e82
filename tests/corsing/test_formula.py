import numpy as np
import pytest

from corsing import InputError
from corsing.problem.formula import Formula
from corsing.problem.formula.separation import bind, separate
from corsing.problem.formula.tree import evaluate

X, Y = np.random.default_rng(0).random((2, 50))
CASES = {
    "-x^2": -(X**2),
    "2^-x": 2**-X,
    "2^3^x": 2 ** (3**X),
    "(2^3)^x": 8**X,
    "x/2/y": X / 2 / Y,
    "x/(2/y)": X * Y / 2,
    "x - (y - 1) - -1": X - Y + 2,
    "-(x*y) + (-x)**2": X * X - X * Y,
    "(x−0.6).^2 .* y ./ 3": (X - 0.6) ** 2 * Y / 3,
    "SIN(2×π*X) + Ln(y) + x²": np.sin(2 * np.pi * X) + np.log(Y) + X**2,
    "where(0.2 < x <= 0.7 & y > 0.5, 1e1, .5)": np.where(
        (X > 0.2) & (X <= 0.7) & (Y > 0.5), 10, 0.5
    ),
    "(x > 0.5) - (y > 0.5 or x < 0.1)": 1.0 * (X > 0.5) - ((Y > 0.5) | (X < 0.1)),
    "max(x, y, 0.5) + min(abs(x - y), 0.1)": np.maximum(np.maximum(X, Y), 0.5)
    + np.minimum(abs(X - Y), 0.1),
    "exp(-((x-0.5)^2 + (y-0.4)^2)/0.1) * (x + y)": np.exp(-((X - 0.5) ** 2 + (Y - 0.4) ** 2) / 0.1)
    * (X + Y),
    "exp(900*(cos(x) + cos(y) - 2))": np.exp(900 * (np.cos(X) + np.cos(Y) - 2)),
    "(x*y)^3 / (exp(x)*(1 + y))": (X * Y) ** 3 / np.exp(X) / (1 + Y),
}


@pytest.mark.parametrize("text", CASES)
def test_values_spelling_and_separation_agree_with_numpy(text):
    formula = Formula(text, "xy")
    np.testing.assert_allclose(formula.evaluate({"x": X, "y": Y}), CASES[text], atol=1e-14)
    assert Formula(formula.canonical, "xy").tree == formula.tree
    terms = separate(bind(formula.tree, {"x": 0, "y": 1}, {}))
    values = [[evaluate(f, {"0": X, "1": Y}) + 0 * X for f in term.values()] for term in terms]
    np.testing.assert_allclose(sum(np.prod(v, axis=0) for v in values), CASES[text], atol=1e-14)


def test_the_canonical_spelling_that_stores_record_is_fixed():
    formula = Formula("EXP( -(x−0.30)**2/5e-4 ) * 2.0 .* π", "x")
    assert formula.canonical == "exp(-(x - 0.3)^2/0.0005)*2*pi"


def test_a_gaussian_separates_into_one_dimensional_factors():
    tree = Formula("exp(-((x-0.5)^2 + (y-0.4)^2)/w)", "xyw").tree
    (term,) = separate(bind(tree, {"x": 0, "y": 1}, {"w": 0.01}))
    assert set(term) == {(), (0,), (1,)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "no function"),
        ("x.real", "not expected"),
        ("np.sin(x)", "drop 'np.'"),
        ("|x|", "as abs"),
        ("x[0]", "not expected"),
        ("lambda: 1", "not known"),
        ("sinn(x)", "Did you mean 'sin'"),
        ("sped*x", "Did you mean 'speed'"),
        ("2x", r"Write products with \*"),
        ("0,5*x", "decimals with a point"),
        ("sin(0,5)", "decimals take a point"),
        ("sin x", "is a function"),
        ("(x + 1", "ends too early"),
        ("", "ends too early"),
        ("9**9**9**9", "too large"),
        ("1e999", "too large"),
        ("(" * 5000 + "x" + ")" * 5000, "nested"),
        ("-" * 5000 + "x", "nested"),
        ("x^" * 5000 + "x", "nested"),
        ("0<(" * 35 + "x" + ")<1" * 35, "chain"),
        ("x+" * 20000 + "x", "limit"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        Formula(text, ["x", "speed"])


def test_long_flat_sums_are_fine():
    assert Formula("+".join(["x"] * 5000), "x").evaluate({"x": 2}) == 10000
