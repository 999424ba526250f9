"""Every notebook runs in a real kernel, and gives the text that is saved in it.

To save new outputs: SAVE_NOTEBOOKS=1 pytest tests/test_notebooks.py

A cell with the tag "varies" must run, but its figures depend on a library's random numbers.
"""

import copy
import os
import re

import nbformat
import pytest
from nbclient import NotebookClient

from tests.support.commands import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def text_of(cell):
    """What the cell shows, with a placeholder for each picture."""
    pieces = []
    for output in cell.get("outputs", ()):
        data = output.get("data", {})
        if "image/png" in data:
            pieces.append("<picture>")
        else:
            pieces.append(data.get("text/html") or data.get("text/plain") or output.text)
    return "".join(pieces)


@each_notebook
def test_a_notebook_gives_its_saved_outputs(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    saved = nbformat.read(path, as_version=4)
    settings = {"timeout": 600, "record_timing": False, "coalesce_streams": True}
    fresh = NotebookClient(copy.deepcopy(saved), **settings).execute(cwd=tmp_path)
    if os.environ.get("SAVE_NOTEBOOKS"):
        nbformat.write(saved := fresh, path)
    for before, after in zip(saved.cells, fresh.cells, strict=True):
        if "varies" not in before.metadata.get("tags", ()):
            assert text_of(after) == text_of(before), before.source
        assert "stderr" not in [output.get("name") for output in after.get("outputs", ())]


@each_notebook
def test_a_notebook_names_no_path_of_a_machine_and_its_links_lead_to_files(path):
    cells = nbformat.read(path, as_version=4).cells
    text = "\n".join(cell.source + text_of(cell) for cell in cells)
    assert not re.findall(r"/(?:home|root|tmp|usr|Users|work)/|site-packages|\b[A-Z]:\\", text)
    targets = re.findall(r"\]\(([^)#]+)", "\n".join(c.source for c in cells if "outputs" not in c))
    assert [target for target in targets if not (path.parent / target).exists()] == []
