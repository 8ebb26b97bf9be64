"""Execute a notebook of `notebooks/` in a kernel of its own."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[2] / "notebooks"


def read_notebook(name: str) -> nbformat.NotebookNode:
    return nbformat.read((FOLDER / name).with_suffix(".ipynb"), as_version=4)


def run_notebook(name: str, env: Mapping[str, str] | None = None, then: str = "") -> nbformat.NotebookNode:
    """Return the notebook with its outputs, or raise if a cell fails.

    `env` adds to the kernel's environment, as in `{"HUPNU_MASTER": url}`. `then` is code to run before the last
    cell, which closes the results.
    """
    notebook = read_notebook(name)
    notebook.cells.insert(-1, nbformat.v4.new_code_cell(then))
    inherited = {key: value for key, value in os.environ.items() if key not in ("HUPNU_MASTER", "MPLBACKEND")}
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}})
        return client.execute(env={**inherited, "SPARK_LOCAL_IP": "127.0.0.1", **(env or {})})


def count_plots(notebook: nbformat.NotebookNode) -> int:
    return sum("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))
