"""The site that ``make book`` built, opened from disk with no network."""

from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import nbformat
import pytest

pytestmark = pytest.mark.browser

ROOT = Path(__file__).resolve().parents[2]
SITE = ROOT / "build" / "book"
NOTEBOOKS = sorted(ROOT.glob("notebooks/[0-9][0-9]_*.ipynb"))
TEX_ERRORS = "mjx-merror, mjx-container [style*='color: red']"
TOO_WIDE = "all => all.filter(e => e.scrollWidth > e.clientWidth).map(e => e.textContent)"


@cache
def html(path):
    return path.read_text(encoding="utf-8")


def test_every_page_is_whole(page):
    pages = [path for path in SITE.rglob("*.html") if "_static" not in path.parts]
    assert len(pages) > len(NOTEBOOKS), "Run make book first."
    failed = []
    page.on("requestfailed", lambda request: failed.append(request.url))
    for path in pages:
        page.goto(path.as_uri())
        page.evaluate("() => window.MathJax?.startup?.promise.then(() => document.fonts.ready)")
        assert page.locator(".math:not(:has(mjx-container))").all_inner_texts() == [], path
        assert page.locator(TEX_ERRORS).all_text_contents() == [], path
        assert page.evaluate("() => [...document.images].every(image => image.naturalWidth)"), path
        for link in map(urlsplit, page.evaluate("() => [...document.links].map(a => a.href)")):
            if link.scheme == "file":
                target, anchor = Path(url2pathname(link.path)), unquote(link.fragment)
                assert target.is_file(), (path, link)
                assert not anchor or f'id="{anchor}"' in html(target), (path, link)
    assert not failed


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name[:2])
def test_a_chapter_keeps_its_figures_and_folds_its_solutions(path, page, screenshots):
    cells = nbformat.read(path, as_version=4).cells
    tags = [tag for cell in cells for tag in cell.metadata.get("tags", ())]
    outputs = [output for cell in cells for output in cell.get("outputs", ())]
    page.goto((SITE / "notebooks" / f"{path.stem}.html").as_uri())
    page.evaluate("() => window.MathJax?.startup?.promise.then(() => document.fonts.ready)")
    page.screenshot(path=screenshots / f"book_{path.stem}.png", full_page=True)

    figures = page.locator(".cell_output img")
    assert figures.count() == sum("image/png" in output.get("data", {}) for output in outputs)
    assert figures.evaluate_all("all => all.every(i => i.naturalWidth >= 1.5 * i.clientWidth)")
    folded = page.locator("article details:not([open]) > summary", has_text="solution")
    assert folded.count() == tags.count("solution")
    assert page.locator(".tag_widget img").count() == tags.count("widget")
    prose = [cell.source for cell in cells if cell.cell_type == "markdown"]
    assert page.locator("mjx-labels").count() == sum(text.count("\\tag{") for text in prose)
    code = page.locator(".cell:not(.tag_hide-input) .cell_input pre")
    assert code.evaluate_all(TOO_WIDE) == []


def test_search_finds_chapters_and_functions(page):
    for words, found in [("invariant", "02_invariant_sets"), ("select_inputs", "kuramoto_lab")]:
        page.goto(f"{(SITE / 'search.html').as_uri()}?q={words}")
        page.locator(f"ul.search a[href*='{found}.html']").first.wait_for()
