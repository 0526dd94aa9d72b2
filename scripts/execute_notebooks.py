"""Format, execute and clean notebooks in place, so that a rerun changes only what has changed.

Usage: python scripts/execute_notebooks.py [NOTEBOOK ...]    (default: all of notebooks/)
"""

import argparse
import hashlib
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parent.parent
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
STABLE_ID = re.compile(r"cell-[0-9a-f]{8}")


def clean_cells(notebook: NotebookNode) -> None:
    """Keep only tags as metadata, fold what should be folded, and give each cell a lasting id."""
    notebook.metadata = nbformat.from_dict(METADATA)
    notebook.nbformat_minor = 5
    notebook.cells = [cell for cell in notebook.cells if cell.source.strip()]
    taken: set[str] = set()
    for cell in notebook.cells:
        tags = sorted(set(cell.metadata.get("tags", ())))
        cell.metadata = nbformat.from_dict({"tags": tags} if tags else {})
        if cell.cell_type == "code" and "solution" in tags:
            cell.metadata["jupyter"] = {"source_hidden": True, "outputs_hidden": True}
            # JupyterLab shows the first line of a folded cell.
            if not cell.source.startswith("# Solution"):
                cell.source = f"# Solution\n{cell.source}"
        elif cell.cell_type == "code" and "hide-input" in tags:
            cell.metadata["jupyter"] = {"source_hidden": True}
        while not STABLE_ID.fullmatch(cell.get("id", "")) or cell.id in taken:
            repeat = cell.id if cell.get("id") in taken else ""
            cell.id = "cell-" + hashlib.sha256((repeat + cell.source).encode()).hexdigest()[:8]
        taken.add(cell.id)


def clean_outputs(notebook: NotebookNode) -> None:
    """Drop what differs from run to run. Of an explorer, the first frame and its caption stay."""
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        merged: list[NotebookNode] = []
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            data.pop(WIDGET_VIEW, None)
            if "kl-still" in data.get("text/html", ""):  # The picture again, with the widget's id.
                del data["text/html"]
            if output.output_type == "stream" and merged and merged[-1].get("name") == output.name:
                merged[-1].text += output.text
            else:
                merged.append(output)
        if merged:
            cell.outputs = merged


def formatted(notebook: NotebookNode, path: Path) -> NotebookNode:
    command = ["ruff", "format", "--config", str(ROOT / "notebooks" / ".ruff.toml")]
    done = subprocess.run(
        [sys.executable, "-m", *command, "--stdin-filename", path.name],
        input=nbformat.writes(notebook),
        stdout=subprocess.PIPE,
        encoding="utf-8",
        check=True,
    )
    return nbformat.reads(done.stdout, as_version=4)


def refresh(path: Path) -> None:
    """Rewrite one notebook. If a cell fails, the file stays as it was."""
    notebook = nbformat.read(path, as_version=4)
    clean_cells(notebook)
    notebook = formatted(notebook, path)
    # In an empty folder, so that files written by a notebook do not land among the sources.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        NotebookClient(
            notebook,
            kernel_name="python3",
            timeout=900,
            startup_timeout=180,
            record_timing=False,
            store_widget_state=False,
            resources={"metadata": {"path": folder}},
        ).execute()
    clean_outputs(notebook)
    nbformat.validate(notebook)
    path.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")
    for number, cell in enumerate(notebook.cells, 1):
        for output in cell.get("outputs", ()):
            if output.get("name") == "stderr":
                print(f"{path.name}: cell {number} wrote to standard error:\n{output.text}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("notebooks", nargs="*", type=Path)
    paths = parser.parse_args().notebooks or sorted((ROOT / "notebooks").glob("*.ipynb"))
    os.environ.pop("MPLBACKEND", None)  # It would keep the figures out of the outputs.
    failures = 0
    for path in paths:
        start = time.perf_counter()
        try:
            refresh(path)
        except (
            CellExecutionError,
            CellTimeoutError,
            DeadKernelError,
            OSError,
            subprocess.CalledProcessError,
        ) as error:
            failures += 1
            print(f"{path.name} failed and was left unchanged:\n{error}", file=sys.stderr)
        else:
            print(f"{path.name}: {time.perf_counter() - start:.0f} s", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
