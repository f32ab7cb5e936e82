import numpy as np

from workflows import analysis, replay
from workflows.report import main as report
from workflows.sweep import sweep
from workflows.sweep.summary import summary

PROBLEM = {"dimension": 1, "solution": "exp(-(x - 0.5)^2/0.002)"}


def test_a_sweep_over_tolerances_chooses_sizes_replays_and_reports(tmp_path):
    study = {"trials": 3, "problem": PROBLEM, "grid": {"target_error": [0.2, 0.02]}}
    results = sweep(study, tmp_path / "t.zarr", workers=1).load()
    assert (results.estimated_error <= results.target_error).all()
    assert (results.h1_error < 1.5 * results.target_error).all()
    assert (results.chosen_level.diff("target_error") < 0).all()
    assert np.isnan(results.best_term_error).all()
    cell = results.sel(target_error=0.02, trial=2)
    assert replay(cell).h1_error == cell.h1_error
    assert report([str(tmp_path / "t.zarr"), "--output", str(tmp_path / "t.html")]) == 0
    page = (tmp_path / "t.html").read_text(encoding="utf-8")
    assert "<img" in page and "estimated_error ≤ target_error" in page and "chosen_level" in page


def test_a_missed_target_is_said_and_counted(tmp_path):
    study = {"trials": 3, "problem": PROBLEM, "grid": {"target_error": [0.2, 0.005], "level": 8}}
    results = sweep(study, tmp_path / "t.zarr", workers=1)
    assert analysis.success_probability(results).probability.values.tolist() == [0, 1]
    assert any("3 trial(s) met a limit" in line for line in summary(tmp_path / "t.zarr"))
