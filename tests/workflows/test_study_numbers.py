"""Rounding error changes no rule, no range and no label."""

import dataclasses
import math
import warnings
from fractions import Fraction

import numpy as np
import pytest
import xarray as xr

from pipeline import PipelineError, Rule, local_cluster
from pipeline.store.merge import merge
from tests.workflows.studies_support import small
from workflows import load_study, replay
from workflows.study.checks import checked
from workflows.sweep import sweep


@pytest.fixture(scope="module")
def client():
    with local_cluster(1) as client:
        yield client


@pytest.mark.parametrize("function", [math.ceil, math.floor, round])
@pytest.mark.parametrize("factor", ["1.1", "1.15", "2.3", "4.35"])
def test_rules_agree_with_exact_arithmetic(function, factor):
    study = load_study(
        small(grid={"level": 8, "s": "10:10:200", "m": f"{function.__name__}({factor}*s)"})
    )
    for cell in study.configurations():
        assert cell["m"] == function(Fraction(factor) * cell["s"])


def test_a_rule_without_names_forgives_too_and_a_real_excess_counts():
    assert load_study(small(grid={"m": "ceil(1.1*100)"})).grid["m"] == 110
    assert load_study(small(grid={"m": "ceil(110 + 1e-8)"})).grid["m"] == 111


def labels(entry):
    return load_study(small({"reaction": "1 + a"}, parameters={"a": entry})).grid["a"]


def test_a_range_meets_its_end_and_the_round_numbers_on_its_way():
    assert labels({"from": 1e-6, "to": 1e-4, "factor": 10**0.5})[::2] == (1e-6, 1e-5, 1e-4)
    assert labels({"from": 1e-6, "to": 1e-4, "factor": 3.16227766})[-1] == 1e-4
    assert labels("0:1/3:2")[::3] == (0, 1, 2)
    assert labels("1:2:6") == (1, 3, 5)


def test_single_floats_give_no_warning():
    with warnings.catch_warnings(action="error"):
        assert labels(np.array([0.5, 2], np.float32)) == (0.5, 2)


def test_a_label_within_rounding_is_the_stored_one(client, tmp_path):
    def swept(name, a):
        study = small({"reaction": "1 + a"}, {"m": "ceil(100*a)"}, parameters={"a": a})
        return sweep(study, tmp_path / name, client=client, quiet=True)

    first = swept("one.zarr", [0.1 + 0.2, 0.5])
    again = swept("one.zarr", [0.3, 0.3 + 1e-9])
    assert again.a.values.tolist() == [0.1 + 0.2, 0.3 + 1e-9, 0.5]
    xr.testing.assert_equal(again.seconds.sel(a=first.a), first.seconds)
    swept("other.zarr", [0.3, 0.4])
    merge([tmp_path / "one.zarr", tmp_path / "other.zarr"], tmp_path / "both.zarr", print)
    both = xr.open_zarr(tmp_path / "both.zarr")
    assert both.m.values.tolist() == [30, 31, 40, 50] and (both.status == 1).all()


def test_a_store_keeps_the_m_that_its_trials_ran_with(client, tmp_path):
    def study(sizes):
        grid = {"level": 8, "s": sizes, "m": "ceil(1.1*s)"}
        return load_study(small(grid=grid, keep_solutions=True))

    def with_m(evaluate):
        own = study([100])
        grid = {**own.grid, "m": Rule(own.grid["m"].text, ["s"], evaluate)}
        return checked(dataclasses.replace(own, grid=grid))

    old = sweep(with_m(lambda c: math.ceil(1.1 * c["s"])), tmp_path / "s.zarr", client=client)
    grown = sweep(study([50, 100]), tmp_path / "s.zarr", trials=3, client=client)
    assert grown.m.values.tolist() == [55, 111] and (grown.status == 1).all()
    xr.testing.assert_equal(grown.seconds.sel(s=[100], trial=[0, 1]), old.seconds)
    assert replay(grown, s=100, trial=2).residual == pytest.approx(
        grown.residual.sel(s=100, trial=2)
    )

    sweep(with_m(lambda c: 112), tmp_path / "other.zarr", client=client)
    with pytest.raises(PipelineError, match="m at s=100: 112"):
        sweep(study([100]), tmp_path / "other.zarr", client=client)
