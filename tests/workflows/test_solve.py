"""`python -m workflows.solve`."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.image import imread

from workflows.solve import main
from workflows.sweep import sweep

STUDY = """
trials = 2
[problem]
dimension = 2
advection = ["speed", 0]
solution = "sin(2*pi*x) * (2 + cos(4*pi*y))"
[parameters]
speed = [0.1, 3]
[grid]
level = 4
basis = ["anisotropic", "isotropic"]
s = 60
m = "2*s"
"""
AT = ["--at", "speed=0.1", "Basis=ani"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(STUDY)
    return tmp_path


def factor(level, position, is_wavelet, x):
    """A periodic hat function or (2,2) wavelet of the paper, from its definition."""
    if is_wavelet:
        mask = zip(range(-1, 4), (1 / 4, 1 / 2, -3 / 2, 1 / 2, 1 / 4), strict=True)
        return sum(b * factor(level + 1, 2 * position + j, False, x) for j, b in mask) / 2**0.5
    distance = np.abs((x - position / 2**level + 0.5) % 1 - 0.5)
    return 2 ** (level / 2) * np.maximum(0, 1 - 2**level * distance)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "basis"), [("u.nc", "anisotropic"), ("new/u.zarr", "isotropic")])
def test_the_dataset_describes_itself(name, basis):
    assert main(["s.toml", "--at", "speed=0.1", f"basis={basis}", "--output", name]) == 0
    data = xr.load_dataset(name)
    exact = np.sin(2 * np.pi * data.x) * (2 + np.cos(4 * np.pi * data.y))
    assert data.u.dims == ("x", "y")
    assert abs(data.u_exact - exact).max() < 1e-12
    assert abs(data.u - exact).max() < 0.6
    assert (data.speed, data.basis, data.m, data.trial) == (0.1, basis, 120, 0)
    assert 0 < data.l2_error < data.h1_error < 0.5
    rebuilt = 0
    columns = (data[f"atom_{name}"].values for name in ("value", "level", "position", "type"))
    for value, levels, positions, types in zip(*columns, strict=True):
        factors = (
            factor(*one, data.x.values) for one in zip(levels, positions, types, strict=True)
        )
        rebuilt += value * 2.0 ** -levels.max() * np.outer(*factors)
    np.testing.assert_allclose(rebuilt, data.u, atol=1e-12)


def test_a_study_and_its_store_give_the_same_trial(capsys):
    results = sweep("s.toml", "r.zarr", workers=1, quiet=True)
    assert main(["s.toml", *AT, "trial=1", "-o", "a.nc"]) == 0
    assert main(["r.zarr", *AT, "--at", "trial=1", "-o", "b.nc"]) == 0
    solved, replayed = xr.load_dataset("a.nc"), xr.load_dataset("b.nc")
    xr.testing.assert_identical(solved, replayed)
    first, second = results.residual.sel(speed=0.1, basis="anisotropic").values
    assert solved.residual == second != first
    assert solved.h1_error == results.h1_error.sel(speed=0.1, basis="anisotropic", trial=1).values
    assert main(["s.toml", *AT, "-o", "r.zarr"]) == 2
    assert main(["r.zarr", *AT, "--tolerance", "0.1"]) == 2
    assert main(["absent.zarr"]) == 2
    assert xr.open_zarr("r.zarr").status.all()


def test_only_its_own_results_are_replaced(folder, capsys):
    for speed in (0.1, 3):
        at = ["s.toml", "--at", f"speed={speed}", "basis=iso"]
        assert main([*at, "-o", "u.nc", "--picture", "u.png"]) == main([*at, "-o", "u.zarr"]) == 0
    assert xr.load_dataset("u.nc").speed == xr.load_dataset("u.zarr").speed == 3
    assert imread("u.png").std() > 0.1
    assert sorted(path.name for path in folder.iterdir()) == ["s.toml", "u.nc", "u.png", "u.zarr"]

    xr.Dataset({"v": 1}).to_netcdf("other.nc")
    xr.load_dataset("u.nc").assign(mine=1).to_netcdf("edited.nc")
    (folder / "u.zarr/notes.txt").write_text("mine")
    (folder / "text.nc").write_text("mine")
    (folder / "photo.png").write_text("mine")
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    for name in ("other.nc", "edited.nc", "u.zarr", "text.nc", "photo.png"):
        assert main(["s.toml", *AT, "--picture" if "png" in name else "-o", name]) == 2
        assert "left alone" in capsys.readouterr().err
    assert before == {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "speed (0.1, 3.0); basis (anisotropic, isotropic). For example: speed=0.1 basis="),
        (["--at", "speed"], "NAME=VALUE"),
        ([*AT, "speed=3"], "twice"),
        ([*AT, "m=100"], "m has no value '100' here. It has 120"),
        ([*AT, "trial=-1"], "trial: -1 is out of range"),
        ([*AT, "-o", "u.csv"], ".nc or .zarr"),
        ([*AT, "-o", "s.toml/u.nc"], "not a folder"),
        ([*AT, "--picture", "u.bmp"], ".png"),
        ([*AT, "--tolerance", "nan"], "tolerance: nan"),
        ([*AT, "s=2.5", "--tolerance", "0.1"], "s: 2.5 is not a whole number"),
    ],
)
def test_refusals(arguments, message, capsys):
    assert main(["s.toml", *arguments]) == 2
    assert message in capsys.readouterr().err


def test_a_warning_is_shown_once(folder, capsys):
    (folder / "s.toml").write_text(STUDY.replace("4*pi*y", "20*pi*y"))
    assert main(["s.toml", *AT]) == 0
    assert capsys.readouterr().err.count("too coarse") == 1


def test_a_tolerance_is_met_or_said_not_to_be(folder, capsys):
    assert main(["s.toml", *AT, "--tolerance", "0.2", "-o", "u.nc"]) == 0
    data = xr.load_dataset("u.nc")
    assert data.tolerance_met and data.estimated_error <= 0.2 and data.h1_error < 0.3
    assert data.sizes["x"] == 2**data.level > 16

    (folder / "t.toml").write_text(STUDY.partition("[grid]")[0] + "[grid]\ntarget_error = 0.01")
    assert main(["t.toml", "--at", "speed=3", "level=3", "-o", "u.nc"]) == 1
    data = xr.load_dataset("u.nc")
    assert (data.target_error, data.tolerance_met, data.level) == (0.01, 0, 3)
    assert capsys.readouterr().err.count("was not met") == 1
