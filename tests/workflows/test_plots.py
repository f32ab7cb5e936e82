import io
import itertools

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib import cbook

from corsing import InputError, Problem, solve, theory
from tests.workflows.synthetic import done_values, made_up, stored
from workflows import plots

BASES, MS = ["anisotropic", "isotropic"], [50, 100, 200]

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def tagged(ax, gid):
    return [artist for artist in ax.get_children() if artist.get_gid() == gid]


def visible_texts(figure):
    texts = [text for legend in figure.legends for text in legend.get_texts()]
    for ax in figure.axes:
        texts += [ax.title, ax.xaxis.label, ax.yaxis.label]
        for axis in (ax.xaxis, ax.yaxis):
            low, high = sorted(axis.get_view_interval())
            ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
            texts += [label for place, label in ticks if low <= place <= high]
    return [text for text in texts if text.get_visible() and text.get_text()]


def assert_readable(axes):
    figure = axes[0].figure
    figure.draw_without_rendering()
    boxes = [(text.get_text(), text.get_window_extent()) for text in visible_texts(figure)]
    for name, box in boxes:
        assert figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1), name
    for (a, first), (b, second) in itertools.combinations(boxes, 2):
        assert not first.overlaps(second), (a, b)


def test_boxes_are_matplotlibs_of_the_finished_trials(tmp_path):
    data = made_up(40, done=0.7, failed=0.1, basis=BASES, s=[10, 20], m=MS)
    axes = plots.boxes(stored(data, tmp_path / "store.zarr", trial=15))
    for ax, s in zip(axes, [10, 20], strict=True):
        sizes = []
        for k, basis in enumerate(BASES):
            samples = [done_values(data, basis=basis, s=s, m=m) for m in MS]
            expected, sizes = cbook.boxplot_stats(samples), [*sizes, *map(len, samples)]
            bodies, whiskers, medians = ax.collections[3 * k : 3 * k + 3]
            for box, body, median, ends in zip(
                expected,
                bodies.get_paths(),
                medians.get_segments(),
                np.reshape(whiskers.get_segments(), (-1, 2, 2, 2)),
                strict=True,
            ):
                found = [*body.get_extents().intervaly, median[0, 1], *ends[:, 1, 1]]
                names = ("q1", "q3", "med", "whislo", "whishi")
                assert found == pytest.approx([box[name] for name in names])
            outliers = np.concatenate([box["fliers"] for box in expected])
            assert sorted(ax.lines[k].get_ydata()) == pytest.approx(sorted(outliers))
        assert ax.get_title() == f"s = {s}\n{min(sizes)} to {max(sizes)} trials per box"
        assert [set(line.get_ydata()) for line in tagged(ax, "best")] == [{1 / s}]


def test_each_basis_gets_its_own_best_line_when_they_differ():
    data = made_up(basis=BASES, m=MS)
    data["best_term_error"].loc["isotropic"] = 0.05
    lines = tagged(plots.boxes(data)[0], "best")
    assert [set(line.get_ydata()) for line in lines] == [{0.1}, {0.05}]
    assert not tagged(plots.boxes(data, variable="h1_error")[0], "best")


def test_m_that_follows_s_is_written_under_it():
    (ax,) = plots.boxes(made_up(s=[5, 10], m=("s", [63, 125])))
    assert [label.get_text() for label in ax.get_xticklabels()] == ["5\n63", "10\n125"]


def test_phase_transition_has_s_to_the_right_and_m_upwards():
    data = made_up(10, s=[5, 10], m=MS)
    data["status"].loc[{"s": 5, "m": 200}] = 0
    image = plots.phase_transition(data, factor=1.7)[0].images[0]
    errors = data["coefficient_error"].values
    expected = np.mean(errors <= 1.7 / np.array([5, 10])[:, None, None], axis=-1).T
    expected[2, 0] = np.nan
    np.testing.assert_allclose(image.get_array().filled(np.nan), expected)
    assert image.origin == "lower"


def test_cost_joins_the_medians():
    data = made_up(done=0.7, m=MS)
    line = plots.cost(data)[0].lines[0]
    for drawn, name in zip(line.get_data(), ("seconds", "coefficient_error"), strict=True):
        assert drawn == pytest.approx([np.median(done_values(data, name, m=m)) for m in MS])


@pytest.mark.parametrize(
    "data",
    [
        made_up(1),
        made_up(3, done=0, m=MS),
        made_up(exact=False, solver=[f"a_solver_of_my_own_{k}" for k in range(8)], m=MS),
        made_up(5, m=list(range(10_000, 410_000, 10_000))),
        made_up(problem=["$\\frac{$", "_a <b>", "a very long name " * 9], rate=[1e-3, 2.5]),
        made_up(problem=["$x^$", "long " * 40], level=("problem", [4, 9]), m=MS),
    ],
    ids=["one trial", "nothing done", "many colours", "many boxes", "labels", "long titles"],
)
@pytest.mark.parametrize("plot", [plots.boxes, plots.cost])
def test_labels_neither_overlap_nor_leave_the_figure(plot, data):
    assert_readable(plot(data))


def test_labels_are_never_math():
    label = r"$\unknown{$ \$ $"
    data = made_up(problem=[label, "b"], solver=[label, "_b"], m=MS)
    for axes in (plots.boxes(data), plots.boxes(data.isel(m=0), "problem")):
        texts = [text.get_text() for text in visible_texts(axes[0].figure)]
        assert sum("unknown" in text for text in texts) == 2 and "_b" in texts
        assert not any(map(cbook.is_math_text, texts))


def test_given_axes_are_used_and_counted():
    figure, given = plt.subplots(1, 2)
    data = made_up(s=[5, 10], m=MS)
    assert list(plots.boxes(data, axes=given)) == list(given)
    assert plt.get_fignums() == [figure.number]
    with pytest.raises(InputError, match="2 panel"):
        plots.boxes(data, axes=given[0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plots.boxes(made_up(2, s=list(range(1, 60)), m=MS)), "59 panels"),
        (lambda: plots.boxes(made_up(m=MS), "n"), "no dimension 'n'"),
        (lambda: plots.boxes(made_up(m=MS).sel(m=slice(900, None))), "empty"),
        (lambda: plots.phase_transition(made_up(m=MS)), "both s and m"),
        (lambda: plots.save(plt.subplots()[1], "picture.doc"), r"\.png"),
    ],
)
def test_refusals_name_the_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_save_writes_and_closes(tmp_path):
    plots.save(plots.boxes(made_up()), tmp_path / "new" / "boxes.pdf")
    plots.save(plots.boxes(made_up()), buffer := io.BytesIO())
    assert (tmp_path / "new" / "boxes.pdf").read_bytes()[:4] == b"%PDF"
    assert buffer.getvalue()[1:4] == b"PNG" and not plt.get_fignums()


def bump(dimension, given="solution"):
    """Its peak is at x = 1/4, y = 1/2, z = 3/4 and x4 = 0."""
    factors = [f"(1.5 + cos(2*pi*(x{k} - {k}/4)))" for k in range(1, dimension + 1)]
    problem = Problem(dimension, **{given: "*".join(factors)})
    level = {1: 6, 2: 4}.get(dimension, 3)
    size = 2 ** (dimension * level)
    return solve(problem, level=level, s=min(size // 2, 300), m=min(2 * size, 1500))


def pairs(u):
    return {tuple(sign * q) for q in u.frequencies for sign in (1, -1)}


def test_solution_in_1d_shows_the_error():
    u = bump(1)
    curve, error = (ax.lines[0] for ax in plots.solution(u))
    x = curve.get_xdata()
    assert curve.get_ydata() == pytest.approx(u(x))
    assert error.get_ydata() == pytest.approx(u(x) - 1.5 - np.sin(2 * np.pi * x))


def test_solution_in_2d_has_x_to_the_right():
    u = bump(2)
    image = plots.solution(u)[0].images[0]
    assert image.origin == "lower"
    assert image.get_array()[8, 4] == pytest.approx(u([[0.25, 0.5]])[0])


@pytest.mark.filterwarnings("ignore::corsing.AccuracyWarning")
@pytest.mark.parametrize(("dimension", "given", "count"), [(3, "solution", 6), (4, "forcing", 3)])
def test_slices_pass_through_the_peak(dimension, given, count):
    u = bump(dimension, given)
    axes, field = plots.solution(u), u.on_grid()
    assert len(axes) == count
    assert [ax.images[0].get_array().max() for ax in axes[:3]] == [field.max()] * 3
    peak = np.unravel_index(field.argmax(), field.shape)
    assert f"= {peak[2] / 8:g}" in axes[0].get_title()
    assert_readable(axes)


@pytest.mark.filterwarnings("ignore::corsing.AccuracyWarning")
def test_coefficients_and_frequencies_are_those_of_the_solve():
    u = bump(1)
    dots, rings = plots.coefficients(u, largest=3)[0].lines
    assert dots.get_ydata() == pytest.approx(np.abs(u.coefficients()[dots.get_xdata()]))
    assert sorted(rings.get_ydata()) == sorted(np.abs(u.values))[-3:]
    assert sum(bar.get_height() for bar in plots.frequencies(u)[0].patches) == len(pairs(u))

    u = bump(2)
    image = plots.coefficients(u)[0].images[0].get_array().filled(0)
    assert pytest.approx(np.abs(u.coefficients()), abs=1e-6) == image.T
    assert set(map(tuple, plots.frequencies(u)[0].lines[0].get_xydata())) == pairs(u)
    u = bump(3)
    drawn = plots.frequencies(u)[2].lines[0].get_xydata()
    assert set(map(tuple, drawn)) == {q[1:] for q in pairs(u)}


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_a_zero_solution_can_be_drawn(dimension):
    u = solve(Problem(dimension, forcing=0), level=3, s=2, m=8)
    for plot in (plots.solution, plots.coefficients):
        assert_readable(plot(u))


def test_coherence_is_the_largest_entry_of_a_row_and_under_its_bound():
    problem = Problem(1, diffusion="2 + sin(2*pi*x)", forcing=1)
    exact, bound = plots.coherence(problem, level=5)[0].lines
    B = np.abs(theory.stiffness_matrix(problem, level=5))
    assert exact.get_ydata() == pytest.approx(B[exact.get_xdata() + 15].max(axis=1) ** 2)
    assert np.max(exact.get_ydata() / bound.get_ydata()) == pytest.approx(1)

    image = plots.stiffness(problem, level=5)[0].images[0]
    assert image.get_array().data == pytest.approx(B, abs=1.01e-3 * B.max())
    assert image.get_extent() == [-0.5, 31.5, -15.5, 16.5]


def test_coherence_goes_without_the_bound_where_there_is_none():
    (ax,) = plots.coherence(Problem(2, diffusion="2 + sin(2*pi*y)", forcing=1), level=3)
    assert [line.get_label() for line in ax.lines] == ["exact, axis", "exact, diagonal"]


def test_a_solution_without_its_solve_is_drawn_or_explained():
    from corsing.theory import best_term_approximation

    u = best_term_approximation(Problem(1, solution="sin(2*pi*x)"), level=4, s=16)
    (ax,) = plots.solution(u)
    np.testing.assert_allclose(ax.lines[0].get_ydata()[:-1], u.on_grid())
    with pytest.raises(InputError, match="use replay"):
        plots.frequencies(u)
