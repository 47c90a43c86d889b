import ast
import os
import re
import sys
import tempfile
from pathlib import Path

import fastmm
import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

ROOT = Path(__file__).resolve().parents[2]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
COARSE = "%config InlineBackend.print_figure_kwargs = {'dpi': 30, 'bbox_inches': None}"
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


class ThisInterpreter(KernelSpecManager):
    """Whatever kernels the user has installed, run the Python that runs the tests."""

    def get_kernel_spec(self, kernel_name):
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=command, language="python")


def execute(notebook, folder):
    # Socket files, unlike free ports, cannot be taken by a test that runs at the same time.
    sockets = {} if os.name == "nt" else {"transport": "ipc", "ip": str(folder / "k")}
    manager = AsyncKernelManager(kernel_spec_manager=ThisInterpreter(), **sockets)
    environment = {**os.environ, "IPYTHONDIR": str(folder)}
    environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
    environment.pop("MPLBACKEND", None)
    client = NotebookClient(notebook, km=manager, timeout=600, startup_timeout=300)
    return client.execute(cwd=folder, env=environment, cleanup_kc=True)


@pytest.fixture
def folder():
    """A temporary directory with a short name, since the path of a socket is limited."""
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def exercises(notebook):
    return [cell.source for cell in notebook.cells if cell.source.startswith("**Exercise ")]


def solutions(notebook):
    """The code of the solutions, which stands in the text so that it can be folded away."""
    return re.findall(r"^```python\n(.*?)^```", "\n".join(exercises(notebook)), re.M | re.S)


def outputs(notebook):
    return [output for cell in code_cells(notebook) for output in cell.outputs]


def complaints(notebook):
    return [x for x in outputs(notebook) if x.output_type == "error" or x.get("name") == "stderr"]


def pictures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


@each_notebook
def test_it_runs_with_its_solutions_without_warnings_and_draws_its_pictures(path, folder):
    stored, fresh = nbformat.read(path, 4), nbformat.read(path, 4)
    # Small pictures are drawn sooner.
    fresh.cells.insert(0, nbformat.v4.new_code_cell(COARSE))
    fresh.cells += map(nbformat.v4.new_code_cell, solutions(stored))
    execute(fresh, folder)
    # The first use of matplotlib on a machine may announce that it builds a cache.
    assert [x for x in complaints(fresh) if "font cache" not in x.get("text", "")] == []
    assert pictures(fresh) == pictures(stored) > 0


def test_the_kernel_runs_this_fastmm_and_a_failing_cell_is_noticed(folder):
    cell = nbformat.v4.new_code_cell("import fastmm; raise KeyError(fastmm.__file__)")
    with pytest.raises(CellExecutionError) as caught:
        execute(nbformat.v4.new_notebook(cells=[cell]), folder)
    assert Path(ast.literal_eval(caught.value.evalue)).samefile(fastmm.__file__)


@each_notebook
def test_it_is_stored_after_one_clean_run(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in code_cells(notebook)]
    assert counts == list(range(1, len(counts) + 1))
    assert complaints(notebook) == []
    texts = [x.get("text") or x.get("data", {}).get("text/plain", "") for x in outputs(notebook)]
    assert not re.search(r"(?<![\w/])/[a-z]+/\w|[A-Z]:\\| at 0x", "\n".join(texts))
    assert path.stat().st_size < 500_000


@each_notebook
def test_it_uses_public_names_and_the_packages_that_make_notebooks_installs(path):
    notebook = nbformat.read(path, 4)
    source = "\n".join([cell.source for cell in code_cells(notebook)] + solutions(notebook))
    assert not re.search(r"(\.|import )_[a-z]", source)
    packages = set(re.findall(r"^\s*(?:from|import) (\w+)", source, re.MULTILINE))
    assert packages - sys.stdlib_module_names <= {"fastmm", "numpy", "matplotlib", "IPython"}


@each_notebook
def test_it_cites_the_survey_and_ends_with_solved_exercises_and_reading(path):
    notebook = nbformat.read(path, 4)
    assert re.search(r"Sections?\s+\d", notebook.cells[0].source)
    assert len(exercises(notebook)) >= 3
    for exercise, code in zip(exercises(notebook), solutions(notebook), strict=True):
        assert code in exercise.partition("<details>")[2].partition("</details>")[0]
        assert any(isinstance(node, ast.Assert) for node in ast.walk(ast.parse(code)))
    assert notebook.cells[-1].source.startswith("## Further reading")


def test_the_manual_lists_them_all():
    listed = re.findall(r"\(\.\./notebooks/(.*?)\)", (ROOT / "docs/lessons.md").read_text("utf-8"))
    assert listed == [path.name for path in NOTEBOOKS]
    assert listed
