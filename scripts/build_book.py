"""Build the README, the notebooks, the docs and an API reference into a site in build/book."""

import inspect
import re
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from urllib.parse import unquote

import nbformat
from sphinx.cmd.build import build_main

import kuramoto_lab as kl

ROOT = Path(__file__).resolve().parent.parent
SOURCE = ROOT / "build" / "book-source"
SITE = ROOT / "build" / "book"

RELATIVE_LINK = re.compile(r"(?:(?<=\]\()|(?<=src=\"))(?!\w+:)[^\s()#\"]+")


def staged(path: Path) -> Path:
    """Where a file of the project goes. The layout is kept, so that relative links still hold."""
    target = SOURCE / ("index.md" if path == ROOT / "README.md" else path.relative_to(ROOT))
    target.parent.mkdir(parents=True, exist_ok=True)
    return target


def with_linked_files(markdown: str, page: Path) -> str:
    """Stage the pictures and downloads that a page links to. Sphinx reports those that are gone."""

    def follow(match: re.Match[str]) -> str:
        link, target = match[0], (page.parent / unquote(match[0])).resolve()
        if target == ROOT / "README.md":
            return link.replace("README.md", "index.md")
        if target.is_dir():
            pages = [*target.glob("README.md"), *sorted(target.glob("*.ipynb"))]
            return f"{link.rstrip('/')}/{pages[0].name}" if pages else link
        if target.is_file() and target.suffix not in (".md", ".ipynb"):
            shutil.copyfile(target, staged(target))
        return link

    return RELATIVE_LINK.sub(follow, markdown)


def stage_page(path: Path, ending: str = "") -> None:
    text = with_linked_files(path.read_text(encoding="utf-8"), path)
    staged(path).write_text(text + ending, encoding="utf-8")


def stage_notebook(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        if cell.cell_type == "markdown":
            cell.source = with_linked_files(cell.source, path)
        elif "widget" in tags:
            cell.metadata.tags = ["widget", "remove-input"]
        elif "exercise" in tags and "hide-input" in tags:
            cell.metadata.tags = ["remove-cell"]  # A self-check needs a kernel.
        elif "solution" in tags:
            cell.metadata.tags = ["solution", "hide-cell"]
            cell.metadata.mystnb = {
                "code_prompt_show": "Show the solution",
                "code_prompt_hide": "Hide the solution",
            }
    nbformat.write(notebook, staged(path))


def stage_reference(module: ModuleType) -> list[Path]:
    """One page for the module's public names, and one for each public module within it."""
    page = staged(ROOT / "api" / f"{module.__name__}.rst")
    pages = [page]
    lines = [module.__name__, "=" * len(module.__name__), ""]
    lines += [f".. automodule:: {module.__name__}", ""]
    for name in module.__all__:
        member = getattr(module, name)
        if inspect.ismodule(member):
            pages += stage_reference(member)
        elif inspect.isclass(member):
            lines += [f".. autoclass:: {name}", "   :members:", ""]
        elif callable(member):
            lines += [f".. autofunction:: {name}", ""]
        elif not name.startswith("_"):
            lines += [f".. autodata:: {name}", "   :no-value:", ""]
    page.write_text("\n".join(lines), encoding="utf-8")
    return pages


def contents(caption: str, pages: Iterable[Path], root: Path = ROOT) -> str:
    names = "\n".join(page.relative_to(root).as_posix() for page in pages)
    return f"\n\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{names}\n```\n"


def main() -> int:
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    notebooks = sorted(ROOT.glob("notebooks/[0-9][0-9]_*.ipynb"))
    pages = [*sorted(ROOT.glob("docs/*.md")), ROOT / "data" / "README.md"]
    for path in notebooks:
        stage_notebook(path)
    for path in pages:
        stage_page(path)
    stage_page(
        ROOT / "README.md",
        contents("Notebooks", notebooks)
        + contents("Manual", pages)
        + contents("API reference", stage_reference(kl), SOURCE),
    )
    options = ["--fail-on-warning", "--quiet", "--conf-dir", str(ROOT / "docs" / "book")]
    options += ["--doctree-dir", str(SOURCE / ".doctrees")]
    status = build_main([*options, str(SOURCE), str(SITE)])
    print("The book has faults: see above." if status else f"Open {(SITE / 'index.html').as_uri()}")
    return status


if __name__ == "__main__":
    sys.exit(main())
