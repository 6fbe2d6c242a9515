import sys
from pathlib import Path

import pytest

from tests.support import ROOT


@pytest.mark.exhaustive
def test_the_example_notebook_runs_and_shows_tables_and_figures(monkeypatch):
    import nbformat
    from nbclient import NotebookClient

    # The kernel is started as `python`, which must be this one. It keeps to this test's folder.
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(Path(name).resolve()))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "docs" / "example.ipynb", as_version=4)
    NotebookClient(notebook, timeout=600).execute()
    shown = [
        out.data for cell in notebook.cells for out in cell.get("outputs", ()) if "data" in out
    ]
    assert sum("<table" in each.get("text/html", "") for each in shown) == 3
    assert sum("image/png" in each for each in shown) == 5
    assert max(len(each["text/plain"]) for each in shown) < 1500
    assert Path("study.pdf").exists()
