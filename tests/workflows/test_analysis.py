import csv
import itertools
from collections.abc import Mapping

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from corsing.exceptions import InputError
from tests.workflows.synthetic import done_values, made_up, stored
from workflows import analysis

BASES = ["anisotropic", "isotropic"]
MS = [50, 100, 200, 400]

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def partial(tmp_path_factory):
    """A store with pending and failed trials, chunked along the trials."""
    data = made_up(60, done=0.6, failed=0.1, basis=BASES, m=MS)
    return stored(data, tmp_path_factory.mktemp("analysis") / "partial.zarr", trial=25, m=3)


def with_errors(errors, **grid):
    errors = np.asarray(errors, dtype=float)
    data = made_up(errors.shape[-1], **grid)
    data["coefficient_error"].values[...] = errors
    return data


def cells():
    return [{"basis": basis, "m": m} for basis in BASES for m in MS]


def test_counts_add_up(partial):
    counts = analysis.counts(partial).compute()
    for name, code in (("pending", 0), ("done", 1), ("failed", 2)):
        assert np.array_equal(counts[name], np.sum(partial["status"].values == code, axis=-1))


def test_dimensions_keep_the_stores_order(tmp_path):
    data = stored(made_up(3, solver=["a", "b"], s=[5, 10], m=MS), tmp_path / "store.zarr")
    index = analysis.quantiles(data).to_dataframe().index
    assert index.names == ["s", "m", "solver", "quantile"]


def test_quantiles_are_numpys_of_the_finished_trials(partial):
    q = [0, 0.1, 0.5, 0.75, 1]
    result, data = analysis.quantiles(partial, "h1_error", q).compute(), partial.compute()
    for cell in cells():
        values = done_values(data, "h1_error", **cell)
        assert result["value"].sel(cell).values == pytest.approx(np.quantile(values, q))
        assert result["trials"].sel(cell) == len(values) < 60


@pytest.mark.parametrize("n", [2, 3, 5, 6])
@pytest.mark.parametrize("confidence", [0.61, 0.95])
def test_interval_equals_that_of_all_resamples(n, confidence):
    values, q = np.random.default_rng(n).lognormal(size=n), [0, 0.3, 0.5, 0.9, 1]
    resampled = np.quantile(list(itertools.product(values, repeat=n)), q, axis=1)
    tails = [(1 - confidence) / 2, (1 + confidence) / 2]
    expected = np.quantile(resampled, tails, axis=1, method="inverted_cdf")
    result = analysis.quantiles(with_errors(values), q=q, confidence=confidence)
    assert np.array([result["low"], result["high"]]) == pytest.approx(expected)


def test_interval_agrees_with_scipys_bootstrap():
    data = made_up(200)
    result = analysis.quantiles(data, q=0.5)
    low, high = stats.bootstrap(
        (done_values(data),), np.median, n_resamples=20_000, method="percentile", rng=0
    ).confidence_interval
    assert [result["low"], result["high"]] == pytest.approx([low, high], abs=0.03 * (high - low))


@pytest.mark.parametrize("rule", [{}, {"factor": 1.5}, {"tolerance": 0.2}])
def test_success_has_scipys_wilson_interval(partial, rule):
    result = analysis.success_probability(partial, confidence=0.9, **rule).compute()
    limit, data = rule.get("tolerance", rule.get("factor", 2) * 0.1), partial.compute()
    for cell in cells():
        values = done_values(data, **cell)
        test = stats.binomtest(int(np.sum(values <= limit)), len(values))
        found = result.sel(cell)
        assert [found["probability"], found["low"], found["high"]] == pytest.approx(
            [test.statistic, *test.proportion_ci(0.9, method="wilson")]
        )
        assert (found["successes"], found["trials"]) == (test.k, test.n)


def test_exact_recovery_is_a_success_whatever_the_rounding():
    data = with_errors([3e-15, 0.5]).assign(best_term_error=1e-17)
    assert analysis.success_probability(data)["probability"] == 0.5


def test_smallest_m_is_the_first_to_reach_the_probability():
    successes = np.array([[10, 36, 35, 40], [0, 1, 2, 35]])
    data = with_errors(np.arange(40) >= successes[..., None], basis=BASES, m=MS)
    result = analysis.smallest_m(data, probability=0.9, tolerance=0.5)
    np.testing.assert_equal(result["m"].values, [100, np.nan])
    np.testing.assert_equal(result["m_confident"].values, [400, np.nan])
    np.testing.assert_equal(result["probability"].values, [0.9, 35 / 40])
    np.testing.assert_equal(result["trials"].values, [40, 40])


def test_rate_is_scipys_regression_on_the_medians(partial):
    result, data = analysis.convergence_rate(partial, "m").compute(), partial.compute()
    for basis in BASES:
        samples = [done_values(data, basis=basis, m=m) for m in MS]
        fit = stats.linregress(np.log(MS), np.log([np.median(sample) for sample in samples]))
        found = result.sel(basis=basis)
        assert [found["rate"], found["constant"]] == pytest.approx(
            [-fit.slope, np.exp(fit.intercept)]
        )
        assert [found["low"], found["high"]] == pytest.approx(
            stats.t.interval(0.95, 2, -fit.slope, fit.stderr)
        )
        assert (found["points"], found["trials"]) == (4, sum(map(len, samples)))


def test_rate_along_level_is_the_order_in_the_mesh_width_and_skips_gaps():
    levels = [3, 4, 5, 6]
    data = with_errors(3 * 4.0 ** -np.array(levels)[:, None], level=levels)
    data["status"].loc[{"level": 4}] = 0
    result = analysis.convergence_rate(data, "level")
    assert [result["rate"], result["constant"], result["points"]] == pytest.approx([2, 3, 3])


def test_rate_along_a_rule_uses_its_values():
    data = with_errors([[1], [1 / 2], [1 / 4]], s=[2, 4, 8], m=("s", [4, 16, 64]))
    assert analysis.convergence_rate(data, "s")["rate"] == pytest.approx(1)
    assert analysis.convergence_rate(data, "m")["rate"] == pytest.approx(0.5)


def test_comparison_pairs_the_trials_that_both_finished(partial):
    result, data = analysis.compare(partial, "basis", *BASES).compute(), partial.compute()
    for m in MS:
        cell = data.sel(m=m)
        a, b = cell["coefficient_error"].values[:, (cell["status"].values == 1).all(axis=0)]
        found = result.sel(m=m)
        assert found["ratio"] == pytest.approx(np.median(a / b))
        assert found["low"] < found["ratio"] < found["high"]
        assert (found["wins"], found["losses"], found["trials"]) == (sum(a < b), sum(a > b), len(a))
        assert found["p_value"] == pytest.approx(stats.binomtest(int(sum(a < b)), len(a)).pvalue)


def test_ties_are_neither_wins_nor_losses():
    data = with_errors([[0, 0.3, 0.1 + 0.2], [0, 0.3, 0.3]], basis=BASES)
    result = analysis.compare(data, "basis", *BASES)
    found = [result[name] for name in ("ratio", "wins", "losses", "p_value", "trials")]
    assert found == [1, 0, 0, 1, 3]


def all_statistics(data):
    return {
        "value": analysis.quantiles(data),
        "probability": analysis.success_probability(data),
        "m": analysis.smallest_m(data),
        "rate": analysis.convergence_rate(data, "m"),
        "ratio": analysis.compare(data, "basis", *BASES),
    }


def test_one_trial_gives_values_without_bootstrap_intervals(tmp_path):
    data = stored(made_up(1, basis=BASES, m=MS), tmp_path / "one.zarr")
    for selection in (data, data.sel(trial=0)):
        found = all_statistics(selection)
        median = found["value"].sel(quantile=0.5).compute()
        assert np.array_equal(median["value"], data["coefficient_error"].sel(trial=0))
        assert median["low"].isnull().all() and (median["trials"] == 1).all()
        wilson = found["probability"].compute()
        assert (wilson["high"] - wilson["low"]).values == pytest.approx(3.8415 / 4.8415, rel=1e-4)
        assert found["ratio"]["high"].isnull().all() and found["rate"]["rate"].notnull().all()


def test_a_store_with_nothing_done_gives_nan_and_no_trials(tmp_path):
    data = stored(made_up(3, done=0, basis=BASES, m=MS), tmp_path / "new.zarr")
    for name, result in all_statistics(data).items():
        assert result[name].isnull().all() and (result["trials"] == 0).all()


def test_forcing_only_results_use_the_estimate():
    data = made_up(exact=False)
    result = analysis.quantiles(data, q=0.5)
    assert result["value"] == pytest.approx(np.median(data["estimated_error"]))
    assert result.attrs["variable"] == "estimated_error"
    with pytest.raises(InputError, match="Give a tolerance"):
        analysis.success_probability(data)


def test_a_parameter_may_be_named_like_a_statistic():
    data = with_errors([[[1], [2]], [[1 / 9], [2 / 9]]], rate=[1, 3], ratio=[5, 6], value=7)
    fit = analysis.convergence_rate(data, "rate")
    assert fit["rate"].sel(ratio_=6) == pytest.approx(2)
    assert analysis.compare(data, "ratio", 5, 6)["ratio"].sel(rate_=3) == pytest.approx(0.5)
    assert analysis.success_probability(data)["successes"].sum() == 1


def test_a_million_trials_are_not_read_until_asked(tmp_path):
    data = made_up(125_000, basis=BASES, m=MS)[["status", "coefficient_error", "best_term_error"]]
    store, reads = stored(data, tmp_path / "large.zarr", m=1, trial=50_000), []

    def spy(graph, keys, **options):
        tasks = graph if isinstance(graph, Mapping) else graph.__dask_graph__()  # by Dask's age
        reads.extend(str(key) for key in tasks)
        return dask.get(graph, keys, **options)

    with dask.config.set(scheduler=spy):
        found = all_statistics(store)
        assert not [key for key in reads if "coefficient_error" in key or "status" in key]
        median = found["value"].sel(quantile=0.5).compute()
        assert [key for key in reads if "coefficient_error" in key]
    assert median["value"].values == pytest.approx(np.median(data["coefficient_error"], axis=-1))
    # The median of n log-normal values has the standard error σ·√(π/2n) in its logarithm.
    width = np.log((median["high"] - 0.1) / (median["low"] - 0.1))
    assert width.mean() == pytest.approx(2 * 1.96 * 0.5 * np.sqrt(np.pi / 250_000), rel=0.05)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: analysis.quantiles("results.zarr"), "xarray.open_zarr"),
        (lambda d: analysis.quantiles(d, "h1"), "They have: .*h1_error"),
        (lambda d: analysis.quantiles(d, q=50), "q must be a fraction"),
        (lambda d: analysis.quantiles(d, confidence=95), "confidence must be a fraction"),
        (lambda d: analysis.success_probability(d, factor=2, tolerance=1), "not both"),
        (lambda d: analysis.success_probability(d, tolerance=-1), "positive"),
        (lambda d: analysis.smallest_m(d), "m is not a dimension"),
        (lambda d: analysis.convergence_rate(d, "level"), "list of numbers"),
        (lambda d: analysis.compare(d, "basis", "a", "b"), "no dimension 'basis'"),
        (lambda d: analysis.compare(d, "problem", "a", "c"), "no problem 'c'. They have: a, b"),
        (lambda d: analysis.export(d, "table.xlsx"), r"\.csv or \.nc"),
    ],
)
def test_refusals_name_the_cause(call, message):
    with pytest.raises(InputError, match=message):
        call(made_up(problem=["a", "b"], level=("problem", [4, 5])))


def test_csv_has_one_row_per_cell_and_exact_numbers(partial, tmp_path):
    result = analysis.quantiles(partial).compute()
    path = analysis.export(result, tmp_path / "new" / "quantiles.csv")
    frame = pd.read_csv(path, converters={"value": float})
    assert list(frame)[:3] == ["basis", "m", "quantile"]
    assert np.array_equal(frame["value"], result["value"].values.ravel())
    single = analysis.export(result.isel(basis=0, m=0, quantile=1)["trials"], tmp_path / "1.csv")
    assert pd.read_csv(single)["trials"].tolist() == [result["trials"][0, 0]]


def test_labels_stay_text_in_csv(tmp_path):
    labels = ["=1+1", "+1", "-x", " @SUM(A1)", "a;=1+1", 'b,"c"\r=1', "Péclet"]
    result = analysis.counts(made_up(problem=labels, speed=-1.5)).rename(done="=done")
    with analysis.export(result, tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    expected = ["'=1+1", "'+1", "'-x", "' @SUM(A1)", "a;'=1+1", 'b,"c"\r=1', "Péclet"]
    assert [row["problem"] for row in rows] == expected
    assert (rows[0]["speed"], rows[0]["'=done"]) == ("-1.5", "20")


def test_netcdf_keeps_values_labels_and_nested_attributes(partial, tmp_path):
    path = analysis.export(partial.assign_attrs(study={"seed": 1}), tmp_path / "all.nc")
    with xr.open_dataset(path) as read:
        assert np.array_equal(read["h1_error"], partial["h1_error"])
        assert read["basis"].values.tolist() == BASES
        assert read.attrs["study"] == '{"seed": 1}'
