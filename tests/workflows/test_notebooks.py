import json
import re
from pathlib import Path

import pytest

from workflows.sweep import sweep

ROOT = Path(__file__).parents[2]
NOTEBOOKS = [
    ROOT / "workflows" / "notebooks" / f"{name}.ipynb"
    for name in ("analyse-a-sweep", "your-own-equation")
]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_is_kept_without_outputs(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs_and_shows_its_figures(path, tmp_path, monkeypatch):
    import nbclient
    import nbformat
    import xarray as xr

    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600)
    for cell in notebook.cells:
        outputs = cell.get("outputs", [])
        assert not any("Warning" in output.get("text", "") for output in outputs), outputs
        if cell.cell_type == "code" and "plots." in cell.source:
            assert any("image/png" in output.get("data", {}) for output in outputs), cell.source
    stores = list(tmp_path.glob("data/results/*.zarr"))
    assert stores and all((xr.open_zarr(store)["status"] == 1).all() for store in stores)


@pytest.mark.slow
def test_the_manuals_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sweep("quickstart", quiet=True)
    manual = (ROOT / "docs" / "analysis.md").read_text(encoding="utf-8")
    for example in re.findall(r"```python\n(.*?)```", manual, re.DOTALL):
        exec(example, {})
    assert (tmp_path / "medians.csv").exists() and (tmp_path / "errors.png").exists()
